import { once } from 'node:events'
import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { connect as connectSecurely } from 'node:tls'
import { Type } from 'leaven'
import { HttpError, Upload } from 'leaven/web'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { certificates } from '../support/smtp.js'
import { rawClient, serve } from './serve.js'
import { FORM_TYPE, hosted, HTTP2, http2Session, multipart, overHttp2, withPlugin } from './wire.js'

const MB = 1024 * 1024
const JSON_TYPE = 'application/json'
const routes = (route) => ({
  echo: route.post('/', ({ body }) => body),
  upload: route.post('/upload', { body: Type.Object({ file: Upload() }) }, () => 'Taken'),
})
const others = withPlugin((scope) => {
  const take = () => 'Taken'
  scope.post('/thrown', { onRequest: () => Promise.reject(new HttpError(401)) }, take)
  scope.post('/sent', { onRequest: (_, reply) => void reply.code(429).send('Later') }, take)
  scope.post(
    '/own',
    { errorHandler: (error, _, reply) => reply.code(error.statusCode).send('No') },
    take,
  )
  scope.post('/large', { bodyLimit: 10 * MB }, take)
})
const filler = (size) => 'x'.repeat(size)
const fileOf = (size) => multipart(['name="file"; filename="a"', filler(size)])
const head = (path, type, ...more) =>
  [`POST ${path} HTTP/1.1`, 'Host: shop', `Content-Type: ${type}`, ...more, '', ''].join('\r\n')

/** The status that a client sees which reads nothing until all is sent. It rejects on a broken pipe. */
async function sendThenRead(socket, path, type, body, { chunked, connection = 'close' } = {}) {
  const framing = chunked ? 'Transfer-Encoding: chunked' : `Content-Length: ${body.length}`
  const framed = chunked ? `${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n` : body
  socket.pause().on('error', () => {})
  await new Promise((resolve, reject) => {
    const request = head(path, type, framing, `Connection: ${connection}`) + framed
    socket.write(request, (error) => (error ? reject(error) : resolve()))
  })
  const answer = connection === 'close' ? await text(socket) : await once(socket.resume(), 'data')
  socket.destroy()
  return Number(String(answer).slice(9, 12))
}
const posting = (path, type) => ({ ':method': 'POST', ':path': path, 'content-type': type })
const to = (url) => connect(new URL(url).port, '127.0.0.1')

t.test('a client that sends everything before it reads sees the refusal', async (t) => {
  const { url } = await serve(t, routes, { ...others, listen: true })
  const parts = multipart(...Array(1100).fill(['name="a"', filler(8000)]))
  for (const [status, ...request] of [
    [413, '/', JSON_TYPE, filler(20 * MB)],
    [413, '/upload', FORM_TYPE, fileOf(20 * MB)],
    [
      413,
      '/upload',
      FORM_TYPE,
      multipart(...Array(4).fill(['name="file"; filename="a"', filler(2 * MB)])),
    ],
    [413, '/upload', FORM_TYPE, parts],
    [413, '/own', JSON_TYPE, filler(11 * MB)],
    [415, '/', 'image/png', filler(11 * MB)],
    [404, '/nowhere', 'image/png', filler(11 * MB)],
    [400, '/%', JSON_TYPE, filler(11 * MB)],
    [401, '/thrown', JSON_TYPE, filler(11 * MB)],
    [429, '/sent', JSON_TYPE, filler(11 * MB)],
  ]) {
    for (const options of [{}, { chunked: true }, { connection: 'keep-alive' }]) {
      t.equal(await sendThenRead(to(url), ...request, options), status, request[0])
    }
  }
})

t.test('so it does over TLS, under leavenPlugin, and from a handler that streams', async (t) => {
  const { ca, tls } = certificates(t)
  const ssl = { certificate: tls.cert, 'certificate-private-key': tls.key }
  const secure = await serve(t, routes, {
    ...others,
    listen: true,
    properties: { server: { ssl } },
  })
  const overTls = () => connectSecurely({ port: new URL(secure.url).port, host: '127.0.0.1', ca })
  t.equal(await sendThenRead(overTls(), '/sent', JSON_TYPE, filler(11 * MB)), 429)

  const host = await hosted(t, routes)
  t.equal(await sendThenRead(to(host.url), '/', JSON_TYPE, filler(11 * MB)), 413)
  t.equal(await sendThenRead(to(host.url), '/upload', FORM_TYPE, fileOf(11 * MB)), 413)

  const picky = async (request, reply) => (await request.file(), reply.code(422).send('No'))
  const properties = { 'leaven.multipart': { enabled: true, 'max-file-size': '10MB' } }
  const { url } = await serve(t, (route) => ({ picky: route.post('/', picky) }), {
    listen: true,
    properties,
  })
  t.equal(
    await sendThenRead(to(url), '/', FORM_TYPE, fileOf(9 * MB), { connection: 'keep-alive' }),
    422,
  )
  const second = await serve(t, (route) => ({ picky: route.post('/', picky) }), {
    listen: true,
    properties: { ...properties, ...HTTP2, 'server.request-timeout': '1h' },
  })
  t.equal((await overHttp2(t, second.url, posting('/', FORM_TYPE), fileOf(4 * MB))).status, 422)
})

const SMALL = {
  'leaven.multipart.max-request-size': '1KB',
  'server.max-http-request-body-size': '1KB',
}

const errorHandler = (error, _, reply) => reply.code(error.statusCode).send('No')
const handling = (route) => ({
  json: route.post('/', { errorHandler }, () => 'Taken'),
  raw: route.post('/raw', { errorHandler, rawBody: true }, () => 'Taken'),
  upload: route.post('/upload', { errorHandler, body: Type.Object({ file: Upload() }) }, () => 1),
})

t.test("a route's own errorHandler changes nothing about it", async (t) => {
  const own = await serve(t, handling, { listen: true })
  const host = await hosted(t, handling)
  const properties = { ...HTTP2, 'server.request-timeout': '1h' }
  const second = await serve(t, handling, { listen: true, properties })
  for (const [path, type, create] of [
    ['/', JSON_TYPE, filler],
    ['/raw', JSON_TYPE, filler],
    ['/upload', FORM_TYPE, fileOf],
  ]) {
    for (const { url } of [own, host]) {
      for (const options of [{}, { chunked: true, connection: 'keep-alive' }]) {
        t.equal(await sendThenRead(to(url), path, type, create(11 * MB), options), 413, path)
      }
    }
    t.equal((await overHttp2(t, second.url, posting(path, type), create(4 * MB))).status, 413)
  }
})

t.test("the size limit grows with the route's own", async (t) => {
  const { url } = await serve(t, routes, { ...others, listen: true, properties: SMALL })
  t.equal(await sendThenRead(to(url), '/large', JSON_TYPE, filler(20 * MB)), 413)
})

t.test('a body without end is cut off', async (t) => {
  const properties = { ...SMALL, 'server.request-timeout': '1h' }
  const { url } = await serve(t, routes, { ...others, listen: true, properties })
  const chunk = Buffer.alloc(MB)
  for (const [path, connection] of [
    ['/', 'close'],
    ['/thrown', 'keep-alive'],
    ['/sent', 'close'],
  ]) {
    const { socket } = await rawClient(
      t,
      url,
      head(path, JSON_TYPE, `Content-Length: ${2 ** 40}`, `Connection: ${connection}`),
    )
    let sent = 0
    while (sent < 2000 && !(await new Promise((resolve) => socket.write(chunk, resolve)))) sent++
    t.ok(sent < 2000, path)
  }
})

const STALLED = head('/', JSON_TYPE, `Content-Length: ${2 * MB}`)

t.test('a client that stalls gets one answer, and is cut off', async (t) => {
  const properties = { 'server.request-timeout': '300ms' }
  for (const { url } of [
    await serve(t, routes, { listen: true, properties }),
    await hosted(t, routes, { properties }),
  ]) {
    const { closed } = await rawClient(t, url, STALLED)
    t.strictSame((await closed).match(/HTTP\/1.1 \d+/g), ['HTTP/1.1 413'])
  }
})

t.test('a client that keeps sending does not hold up shutdown', async (t) => {
  const properties = { 'server.request-timeout': '1h' }
  const app = await serve(t, routes, { listen: true, properties })
  const { socket, received } = await rawClient(t, app.url, STALLED)
  const drip = setInterval(() => socket.write('x'), 20)
  t.teardown(() => clearInterval(drip))
  await eventually(received)
  await t.resolves(app.close())
  t.strictSame(
    app.logs.filter(({ level }) => level >= 40),
    [],
  )
})

t.test('a client that expects 100 Continue is refused before it has sent anything', async (t) => {
  const { url } = await serve(t, routes, { listen: true })
  const { received } = await rawClient(
    t,
    url,
    head('/', JSON_TYPE, `Content-Length: ${2 * MB}`, 'Expect: 100-continue'),
  )
  t.ok(await eventually(() => received().includes('HTTP/1.1 413')))
})

t.test('after a refusal that keeps the connection, it serves the next request', async (t) => {
  const { url } = await serve(t, routes, { ...others, listen: true })
  const request = (path, body) => head(path, 'text/plain', `Content-Length: ${body.length}`) + body
  const { received } = await rawClient(
    t,
    url,
    request('/thrown', filler(2 * MB)) + request('/', 'Again'),
  )
  await eventually(() => received().endsWith('Again'))
  t.strictSame(received().match(/HTTP\/1.1 \d+/g), ['HTTP/1.1 401', 'HTTP/1.1 200'])
})

t.test('over HTTP/2 the rest is taken too, up to the limit', async (t) => {
  const properties = {
    ...HTTP2,
    'server.request-timeout': '1h',
    'leaven.multipart.max-request-size': '2MB',
  }
  const { url } = await serve(t, routes, { listen: true, properties })
  t.equal((await overHttp2(t, url, posting('/', JSON_TYPE), filler(4 * MB))).status, 413)
  t.equal((await overHttp2(t, url, posting('/upload', FORM_TYPE), fileOf(4 * MB))).status, 413)

  const session = http2Session(t, url)
  const stream = session.request(posting('/', JSON_TYPE)).resume()
  const answered = once(stream, 'response')
  const pour = () => stream.closed || stream.write(Buffer.alloc(MB), pour)
  pour()
  await once(stream, 'aborted')
  t.equal((await answered)[0][':status'], 413)
  session.destroy()
})
