import { PassThrough, Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import { fastifyCompress } from '@fastify/compress'
import { Type } from 'leaven'
import { HttpError, Upload } from 'leaven/web'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { faults, post, rawClient, serve } from './serve.js'
import { FORM_TYPE, HTTP2, multipart, overHttp2, withPlugin } from './wire.js'

const Named = Type.Object({ name: Type.String() })
const echo = ({ rawBody, body }) => ({ raw: rawBody?.toString('hex'), body })
const routes = (route) => ({
  named: route.post('/', { rawBody: true, body: Named }, echo),
  any: route.post('/any', { rawBody: true }, echo),
  read: route.get('/any', { rawBody: true }, echo),
  plain: route.post('/plain', echo),
  upload: route.post(
    '/upload',
    { rawBody: true, body: Type.Object({ file: Upload() }) },
    async (request) => echo({ rawBody: request.rawBody, body: await request.body.file.text() }),
  ),
})
const hex = (bytes) => Buffer.from(bytes).toString('hex')
const JSON_TYPE = { 'content-type': 'application/json' }
const GZIP = { ...JSON_TYPE, 'content-encoding': 'gzip' }
const long = 'x'.repeat(300_000)
const CASES = [
  ['/', JSON_TYPE, '\uFEFF{ "name" : "Zo\\u00eb", "x": 1 }\n', { name: 'Zoë' }],
  ['/', JSON_TYPE, `{"name":"${long}"}`, { name: long }],
  ['/', GZIP, gzipSync('{"name":"a"}'), { name: 'a' }],
  ['/', { 'content-type': 'application/x-www-form-urlencoded' }, 'name=a+%62', { name: 'a b' }],
  ['/any', { 'content-type': 'text/plain; charset=latin1' }, Buffer.from('Zoë', 'latin1'), 'Zoë'],
  ['/any', JSON_TYPE, '', undefined],
  [
    '/upload',
    { 'content-type': FORM_TYPE },
    `${multipart(['name="file"; filename="a"', long])}epilogue`,
    long,
  ],
]

t.test('rawBody has the bytes as they were sent, and body is still parsed', async (t) => {
  const app = await serve(t, routes, { listen: true })
  const second = await serve(t, routes, { listen: true, properties: HTTP2 })
  const fetched = async (path, headers, body) =>
    (await fetch(app.url + path, { method: 'POST', headers, body, duplex: 'half' })).json()
  for (const [url, headers, payload, body] of CASES) {
    const bytes = Buffer.from(payload)
    const pieces = () =>
      Readable.from([bytes.subarray(0, 2), bytes.subarray(2)].filter((it) => it.length))
    const pseudo = Object.assign({ ':method': 'POST', ':path': url }, headers)
    const answers = [
      (await app.inject({ method: 'POST', url, headers, payload })).json(),
      await fetched(url, headers, bytes),
      await fetched(url, headers, pieces()),
      JSON.parse((await overHttp2(t, second.url, pseudo, bytes)).text),
    ]
    for (const answer of answers) t.strictSame([answer.raw, answer.body], [hex(payload), body])
  }
  t.strictSame(faults(await post(app, '{}')), ['body name: is required'])
})

t.test('a route without a body schema gets the bytes of any content type', async (t) => {
  const app = await serve(t, routes)
  for (const type of ['application/xml', 'application/octet-stream', FORM_TYPE]) {
    t.strictSame((await post(app, '<a/>', type, '/any')).json(), { raw: hex('<a/>') })
    for (const url of ['/', '/plain']) t.equal((await post(app, '<a/>', type, url)).statusCode, 415)
  }
  const own = (scope) => void scope.addContentTypeParser('*', async () => 'Parsed')
  const other = await serve(t, routes, withPlugin(own))
  t.strictSame((await post(other, 'a', 'a/b', '/any')).json(), { raw: '61', body: 'Parsed' })
})

t.test('it is empty without a body, and absent on other routes', async (t) => {
  const { url } = await serve(t, routes, { listen: true })
  for (const method of ['GET', 'POST']) {
    t.strictSame(await (await fetch(`${url}/any`, { method })).json(), { raw: '' })
  }
  const response = await fetch(`${url}/plain`, { method: 'POST', body: 'a' })
  t.strictSame(await response.json(), { body: 'a' })
})

t.test('it is whole before validation, also for a parser that reads late', async (t) => {
  const plugin = (scope) => {
    scope.addContentTypeParser('application/xml', (_, payload, done) => done(null, payload))
    scope.addHook('onRequest', () => new Promise(setImmediate))
    scope.addHook('preValidation', async (request) => void (request.early = hex(request.rawBody)))
  }
  const late = (route) => ({
    xml: route.post('/', { rawBody: true }, async ({ early, body }) => [early, await text(body)]),
    form: route.post('/form', { rawBody: true }, async (request) => [
      request.early,
      await text((await request.file()).file),
    ]),
  })
  const properties = { 'leaven.multipart.enabled': true }
  const { url } = await serve(t, late, { ...withPlugin(plugin), properties, listen: true })
  const form = multipart(['name="file"; filename="a"', long])
  for (const [path, type, body, content] of [
    ['/', 'application/xml', '<a/>', '<a/>'],
    ['/', 'application/xml', '', ''],
    ['/form', FORM_TYPE, form, long],
  ]) {
    const response = await fetch(url + path, {
      method: 'POST',
      headers: { 'content-type': type },
      body,
    })
    t.strictSame(await response.json(), [hex(body), content])
  }
})

t.test('a hook that unpacks or passes on the body does not change it', async (t) => {
  const payload = gzipSync('{"name":"a"}')
  for (const plugin of [
    async (scope) => scope.register(fastifyCompress),
    (scope) => void scope.addHook('preParsing', async (_, __, raw) => raw.pipe(new PassThrough())),
  ]) {
    const app = await serve(t, routes, withPlugin(plugin))
    const response = await app.inject({ method: 'POST', url: '/', headers: GZIP, payload })
    t.strictSame(response.json(), { raw: hex(payload), body: { name: 'a' } })
  }
})

t.test('the limits hold, and a form has its own', async (t) => {
  const properties = {
    'server.max-http-request-body-size': 20,
    'leaven.multipart.max-request-size': 200,
  }
  const app = await serve(t, routes, { properties })
  const form = (size) => multipart(['name="file"; filename="a"', 'x'.repeat(size)])
  for (const wrap of [String, (body) => Readable.from([Buffer.from(body)])]) {
    t.equal((await post(app, wrap('x'.repeat(20)), 'text/plain', '/any')).statusCode, 200)
    t.match((await post(app, wrap('x'.repeat(21)), 'text/plain', '/any')).json(), {
      status: 413,
      detail: /20 bytes/,
    })
    t.equal((await post(app, wrap(form(50)), FORM_TYPE, '/upload')).statusCode, 200)
    t.equal((await post(app, wrap(form(200)), FORM_TYPE, '/upload')).statusCode, 413)
  }
})

const HALF =
  'POST /any HTTP/1.1\r\nHost: shop\r\nContent-Type: text/plain\r\nContent-Length: 9\r\n\r\nhalf'

t.test('a guard refuses before the body is waited for', async (t) => {
  const guard = (scope) =>
    void scope.addHook('preParsing', () => Promise.reject(new HttpError(401)))
  const { url } = await serve(t, routes, { ...withPlugin(guard), listen: true })
  const { received } = await rawClient(t, url, HALF)
  t.match(await eventually(received), /^HTTP\/1.1 401/)
})

t.test('half a body never reaches the handler', async (t) => {
  const seen = []
  const plugin = (scope) => {
    scope.addHook('preParsing', async () => void seen.push('begun'))
    scope.addHook('onError', async (_, __, error) => void seen.push(error.status))
  }
  const { url } = await serve(t, routes, { ...withPlugin(plugin), listen: true })
  const { socket } = await rawClient(t, url, HALF)
  await eventually(() => seen.length === 1)
  socket.destroy()
  await eventually(() => seen.length === 2)
  t.strictSame(seen, ['begun', 400])
})
