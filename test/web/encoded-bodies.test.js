import { PassThrough, Readable } from 'node:stream'
import { brotliCompressSync, createGunzip, deflateSync, gzipSync } from 'node:zlib'
import { fastifyCompress } from '@fastify/compress'
import { Type } from 'leaven'
import { Upload } from 'leaven/web'
import t from 'tap'
import { serve } from './serve.js'
import { FORM_TYPE, multipart, withPlugin } from './wire.js'

const routes = (route) => ({
  echo: route.post('/', ({ body }) => ({ body })),
  upload: route.post('/upload', { body: Type.Object({ file: Upload() }) }, () => 'Taken'),
})
const PACKERS = { gzip: gzipSync, 'X-GZip': gzipSync, deflate: deflateSync, br: brotliCompressSync }
const send = (app, encoding, payload, type = 'application/json', url = '/') =>
  app.inject({
    method: 'POST',
    url,
    headers: { 'content-type': type, 'content-encoding': encoding },
    payload,
  })

t.test('JSON, forms and text are unpacked', async (t) => {
  const app = await serve(t, routes)
  const all = {
    ...PACKERS,
    identity: String,
    '': String,
    'UTF-8': String,
    none: String,
    'identity, gzip': gzipSync,
  }
  for (const [encoding, pack] of Object.entries(all)) {
    for (const [type, text, body] of [
      ['application/json', '{"a":"ë"}', { a: 'ë' }],
      ['application/x-www-form-urlencoded', 'a=1', { a: '1' }],
      ['text/plain', 'Zoë', 'Zoë'],
    ]) {
      t.strictSame((await send(app, encoding, pack(text), type)).json(), { body })
    }
  }
  t.strictSame((await send(app, 'gzip', '')).json(), {})
  t.match((await send(app, 'gzip', gzipSync('{"__proto__":1}'))).json(), {
    status: 400,
    detail: /__proto__/,
  })
})

t.test("the route's limit is on the unpacked bytes", async (t) => {
  const plugin = (scope) => void scope.post('/own', { bodyLimit: 2000 }, () => 'Taken')
  const properties = { 'server.max-http-request-body-size': 1000 }
  const app = await serve(t, routes, { ...withPlugin(plugin), properties })
  for (const [encoding, pack] of Object.entries(PACKERS)) {
    const sized = (size, url) => send(app, encoding, pack('x'.repeat(size)), 'text/plain', url)
    t.equal((await sized(1000)).statusCode, 200)
    t.match((await sized(1001)).json(), { status: 413, detail: /Unpacked.*1000 bytes/ })
    t.equal((await sized(2000, '/own')).statusCode, 200)
    t.equal((await sized(2001, '/own')).statusCode, 413)
  }
})

t.test('unpacking stops at the limit, and never sees the broken end of a bomb', async (t) => {
  const bomb = gzipSync(Buffer.alloc(20_000_000)).subarray(0, -100)
  t.equal((await send(await serve(t, routes), 'gzip', bomb)).statusCode, 413)
})

t.test('data that is broken, cut short or followed by more is a 400', async (t) => {
  const app = await serve(t, routes)
  for (const [encoding, pack] of Object.entries(PACKERS)) {
    const whole = pack('{"a":1}')
    for (const bytes of [
      '{"a":1}',
      whole.subarray(0, -2),
      Buffer.concat([whole, Buffer.from('more')]),
    ]) {
      t.match((await send(app, encoding, bytes)).json(), {
        status: 400,
        detail: `not valid ${encoding.toLowerCase()} data`,
      })
    }
  }
})

t.test('any other encoding is a 415 that names it, and those that are taken', async (t) => {
  const app = await serve(t, routes)
  for (const encoding of ['zstd', 'gzip, br', 'constructor']) {
    const response = await send(app, encoding, '{}')
    t.match(response.json(), { status: 415, detail: `'${encoding}'` })
    t.equal(response.headers['accept-encoding'], 'gzip, deflate, br')
  }
  const form = multipart(['name="file"; filename="a"', 'x'])
  const response = await send(app, 'gzip', gzipSync(form), FORM_TYPE, '/upload')
  t.match(response.json(), { status: 415, detail: "'gzip'" })
  t.equal(response.headers['accept-encoding'], 'identity')
  t.equal((await send(app, 'identity', form, FORM_TYPE, '/upload')).statusCode, 200)
  t.equal((await send(app, 'zstd', '{}', undefined, '/nowhere')).statusCode, 404)
})

t.test("a plugin's hook may unpack the body, or only look on", async (t) => {
  const compress = async (scope) => scope.register(fastifyCompress)
  const through = (create) => (scope) =>
    void scope.addHook('preParsing', async (_, __, raw) => raw.pipe(create()))
  for (const [plugin, encoding, pack] of [
    [compress, 'gzip', gzipSync],
    [compress, 'br', brotliCompressSync],
    [through(createGunzip), 'gzip', gzipSync],
    [through(createGunzip), 'home-made', gzipSync],
    [through(() => new PassThrough()), 'gzip', gzipSync],
  ]) {
    const app = await serve(t, routes, withPlugin(plugin))
    const response = await send(app, encoding, Readable.from([pack('{"a":1}')]))
    t.strictSame(response.json(), { body: { a: 1 } })
  }
})
