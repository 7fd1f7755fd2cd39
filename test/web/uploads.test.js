import { readdirSync } from 'node:fs'
import { Readable } from 'node:stream'
import { Type } from 'leaven'
import { Upload } from 'leaven/web'
import t from 'tap'
import { folder } from '../support/folders.js'
import { eventually } from '../support/processes.js'
import { faults, post, rawClient, serve } from './serve.js'
import { FORM_TYPE, multipart, withPlugin } from './wire.js'

const body = Type.Object({
  year: Type.Integer(),
  photos: Type.Array(Upload()),
  cover: Type.Optional(Upload()),
})
const describe = async (file) => [file.name, file.type, await file.text()]
const routes = (route) => ({
  album: route.post('/', { body }, async ({ body }) => ({
    ...body,
    photos: await Promise.all(body.photos.map(describe)),
  })),
  saved: route.post('/saved', async (request) => (await request.saveRequestFiles()).files.length),
})
const uploading = (t, properties) => serve(t, routes, { listen: true, properties })
const file = (text, name = 'a.txt') => new File([text], name, { type: 'text/plain' })

async function send(url, entries, { chunked } = {}) {
  const form = new FormData()
  for (const [name, value] of entries) form.append(name, value)
  const encoded = new Response(form)
  const bytes = await encoded.blob()
  const response = await fetch(url, {
    method: 'POST',
    headers: encoded.headers,
    body: chunked ? bytes.stream() : bytes,
    duplex: 'half',
  })
  return response.json()
}

t.test('a form with files becomes a checked body', async (t) => {
  const { url } = await uploading(t)
  const entries = [
    ['year', '2026'],
    ['photos', file('Zoë', 'é.txt')],
    ['admin', 'true'],
  ]
  for (const chunked of [false, true]) {
    t.strictSame(await send(url, [...entries, ['cover', new File([], '')]], { chunked }), {
      year: 2026,
      photos: [['é.txt', 'text/plain', 'Zoë']],
    })
  }
})

t.test('text is no file, and a file is no text', async (t) => {
  const app = await uploading(t)
  t.match(
    (
      await send(app.url, [
        ['year', file('1')],
        ['photos', 'text'],
      ])
    ).errors,
    [
      { field: 'year', message: 'must be integer' },
      { field: 'photos[0]', message: 'must be a file' },
    ],
  )
  t.strictSame(faults(await post(app, '{"year":1,"photos":[{}]}')), [
    'body photos[0]: must be a file',
  ])
})

t.test("each limit gives 413, under Spring Boot's names too", async (t) => {
  const { url } = await uploading(t, {
    'spring.servlet.multipart.max-file-size': '1KB',
    'leaven.multipart': { 'max-request-size': '4KB', 'max-parts': 8 },
  })
  const photos = (count, size) => [
    ['year', '1'],
    ...Array(count).fill(['photos', file('x'.repeat(size))]),
  ]
  t.equal((await send(url, photos(1, 1024))).photos.length, 1)
  for (const chunked of [false, true]) {
    t.match(await send(url, photos(1, 1025), { chunked }), { status: 413, detail: /file.*1024/ })
    t.match(await send(url, photos(5, 1000), { chunked }), { status: 413, detail: /form.*4096/ })
    t.match(await send(url, photos(9, 1), { chunked }), { status: 413, detail: /8 parts/ })
  }
})

t.test('a broken form is a 400', async (t) => {
  const app = await uploading(t)
  const part = (name) =>
    `--b\r\nContent-Disposition: form-data; name="${name}"; filename="a"\r\n\r\nx`
  for (const [text, type] of [
    ['x', 'multipart/form-data'],
    [part('photos'), 'multipart/form-data; boundary=b'],
    [`${part('__proto__')}\r\n--b--`, 'multipart/form-data; boundary=b'],
  ]) {
    const response = await fetch(app.url, {
      method: 'POST',
      headers: { 'content-type': type },
      body: text,
    })
    t.equal((await response.json()).status, 400)
  }
})

t.test('a field that is not UTF-8 is refused, not garbled', async (t) => {
  const text = '--b\r\nContent-Disposition: form-data; name="year"\r\n\r\nZoë\r\n--b--'
  const response = await post(
    await uploading(t),
    Buffer.from(text, 'latin1'),
    'multipart/form-data; boundary=b',
  )
  t.match(response.json(), { status: 415, detail: /'year'/ })
})

t.test('a field of the type JSON has the guards of a JSON body', async (t) => {
  const open = Type.Object({ meta: Type.Unknown(), file: Type.Optional(Upload()) })
  const app = await serve(t, (route) => ({
    add: route.post('/', { body: open }, ({ body }) => body),
  }))
  const sent = async (json) => {
    const form = multipart(['name="meta"\r\nContent-Type: application/json', json])
    return (await post(app, Buffer.from(form, 'latin1'), FORM_TYPE)).json()
  }
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth)
  t.strictSame(await sent('{"a":1}'), { meta: { a: 1 } })
  t.ok((await sent(nested(128))).meta)
  for (const depth of [129, 100_000])
    t.match(await sent(nested(depth)), { status: 400, detail: /nested/ })
  for (const json of ['{', '{"__proto__":{}}', '{"constructor":{"prototype":{}}}']) {
    t.match(await sent(json), { status: 400, detail: /JSON/ })
  }
  t.match(await sent('{"a":"Zoë"}'), { status: 415, detail: /'meta'/ })
})

t.test("a route's bodyLimit takes the place of max-request-size", async (t) => {
  const plugin = (scope) => {
    for (const bodyLimit of [200, 4000]) {
      scope.post(
        `/${bodyLimit}`,
        { bodyLimit, schema: { body: { type: 'object' } } },
        () => 'Taken',
      )
    }
  }
  const properties = { 'leaven.multipart': { enabled: true, 'max-request-size': 1000 } }
  const app = await serve(t, routes, { ...withPlugin(plugin), properties })
  for (const wrap of [String, (text) => Readable.from([Buffer.from(text)])]) {
    const sized = (url, size) =>
      post(app, wrap(multipart(['name="a"', 'x'.repeat(size)])), FORM_TYPE, url)
    t.match((await sized('/200', 500)).json(), { status: 413, detail: /200 bytes/ })
    t.equal((await sized('/4000', 3000)).statusCode, 200)
    t.equal((await sized('/4000', 4000)).statusCode, 413)
  }
})

t.test('other routes refuse multipart forms, as all do when it is off', async (t) => {
  const entries = [['photos', file('x')]]
  t.equal((await send(`${(await uploading(t)).url}/saved`, entries)).status, 415)
  t.equal(
    (await send((await uploading(t, { 'leaven.multipart.enabled': false })).url, entries)).status,
    415,
  )
})

t.test(
  'streamed to disk, no file is left after success, refusal or a broken connection',
  async (t) => {
    const tmpdir = folder(t)
    const save = async (request) => (await request.saveRequestFiles({ tmpdir })).files.length
    const { url } = await serve(t, (route) => ({ save: route.post('/', save) }), {
      listen: true,
      properties: {
        'leaven.multipart': { enabled: true, 'max-file-size': 100, 'max-request-size': '1KB' },
      },
    })
    const isEmpty = () => readdirSync(tmpdir).length === 0
    t.equal(
      await send(url, [
        ['a', file('x')],
        ['b', file('y')],
      ]),
      2,
    )
    t.equal((await send(url, [['a', file('x'.repeat(101))]])).status, 413)
    t.equal(
      (await send(url, Array(9).fill(['a', file('x'.repeat(99))]), { chunked: true })).status,
      413,
    )
    await eventually(isEmpty)

    const { socket } = await rawClient(
      t,
      url,
      'POST / HTTP/1.1\r\nHost: shop\r\nContent-Type: multipart/form-data; boundary=b\r\n' +
        'Content-Length: 999\r\n\r\n--b\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\nxxxxxxxxxx',
    )
    await eventually(() => !isEmpty())
    socket.destroy()
    t.ok(await eventually(isEmpty))
  },
)
