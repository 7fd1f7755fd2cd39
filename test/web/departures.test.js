import { once } from 'node:events'
import { PassThrough } from 'node:stream'
import { fastifyWebsocket } from '@fastify/websocket'
import { HttpError, sendEvents } from 'leaven/web'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { gate, rawClient, serve } from './serve.js'
import { HTTP2, http2Session, withPlugin } from './wire.js'

/** An application with metrics and the request log, and one route, `/:id`. */
async function watched(t, handler, { method = 'get', properties, plugin } = {}) {
  const arrived = gate()
  const app = await serve(
    t,
    (route) => ({ it: route[method]('/:id', { log: 'Works' }, handler) }),
    {
      ...withPlugin(async (scope) => {
        scope.addHook('onRequest', async () => arrived.open())
        await plugin?.(scope)
      }),
      listen: true,
      properties: { 'management.endpoints.web.exposure.include': 'prometheus', ...properties },
    },
  )
  const scrape = async (figure) =>
    (await app.inject('/actuator/prometheus')).body
      .split('\n')
      .filter(
        (line) =>
          line.startsWith(`http_server_requests_seconds_${figure}`) && !line.includes('actuator'),
      )
  const counts = async () =>
    (await scrape('count')).map((line) =>
      line.replace(/.*outcome="(\w+)",status="(\d+)",uri="(.*)"\}/, '$3 $2 $1'),
    )
  const lines = () =>
    app.logs
      .filter(({ name }) => name === 'request-log')
      .map(({ status, aborted }) => [status, aborted])
  const counted = () => eventually(async () => (await counts()).length > 0)
  return { app, url: app.url, arrived: arrived.opened, scrape, counts, lines, counted }
}

/** Each sends a request, and gives ways to see its answer begin and to leave. */
const overHttp1 =
  (leave) =>
  async (t, url, method = 'GET') => {
    const upload =
      method === 'POST' ? 'Content-Type: text/plain\r\nContent-Length: 9\r\n\r\nhalf' : '\r\n'
    const { socket, received } = await rawClient(
      t,
      url,
      `${method} /1 HTTP/1.1\r\nHost: shop\r\n${upload}`,
    )
    socket.once('data', () => socket.pause())
    return { begun: () => eventually(received), leave: () => socket[leave]() }
  }
const overHttp2 =
  (leave) =>
  (t, url, method = 'GET') => {
    const session = http2Session(t, url)
    const stream = session.request({
      ':method': method,
      ':path': '/1',
      'content-type': 'text/plain',
      'content-length': method === 'POST' ? 9 : 0,
    })
    let hasBegun = false
    stream.on('error', () => {}).on('response', () => (hasBegun = true))
    return { begun: () => eventually(() => hasBegun), leave: () => leave(stream, session) }
  }
const CLIENTS = [
  ['closes', overHttp1('destroy'), {}],
  ['resets', overHttp1('resetAndDestroy'), {}],
  ['fails its stream', overHttp2((stream) => stream.destroy(AbortSignal.abort().reason)), HTTP2],
  ['drops its stream', overHttp2((stream) => stream.destroy()), HTTP2],
  ['drops its session', overHttp2((_, session) => session.destroy()), HTTP2],
]
const LEFT = [['/:id 499 CLIENT_ERROR 1'], [[499, true]]]
async function told(it) {
  await it.counted()
  await eventually(() => it.lines().length > 0)
  return [await it.counts(), it.lines()]
}
function begunStream() {
  const stream = new PassThrough()
  stream.write('begun')
  return stream
}

for (const [does, client, properties] of CLIENTS) {
  t.test(`a client that ${does} while the handler waits is a 499, once`, async (t) => {
    const [entered, held] = [gate(), gate()]
    const it = await watched(t, () => (entered.open(), held.opened), { properties })
    const { leave } = await client(t, it.url)
    await entered.opened
    leave()
    t.strictSame(await told(it), LEFT)
    held.open('Late')
    await new Promise(setImmediate)
    t.strictSame(await told(it), LEFT)
    t.ok(Number((await it.scrape('sum'))[0].split(' ')[1]) > 0)
  })

  t.test(`so is one that ${does} during its upload, or in the middle of the answer`, async (t) => {
    const uploading = await watched(t, () => 'Taken', { properties, method: 'post' })
    const { leave } = await client(t, uploading.url, 'POST')
    await uploading.arrived
    leave()
    t.strictSame(await told(uploading), LEFT)

    for (const handler of [begunStream, () => Buffer.alloc(50_000_000)]) {
      const it = await watched(t, handler, { properties })
      const { begun, leave } = await client(t, it.url)
      await begun()
      leave()
      t.strictSame(await told(it), LEFT)
    }
  })

  t.test(`an event stream whose client ${does} is a success`, async (t) => {
    const source = async function* (signal) {
      yield await once(signal, 'abort')
    }
    const it = await watched(t, (_, reply) => sendEvents(reply, source), { properties })
    const { begun, leave } = await client(t, it.url)
    await begun()
    leave()
    t.strictSame(await told(it), [['/:id 200 SUCCESS 1'], [[200, undefined]]])
  })
}

for (const [version, [, client, properties]] of [
  ['1.1', CLIENTS[0]],
  ['2', CLIENTS[2]],
]) {
  t.test(`over HTTP/${version}, a whole answer is as it was sent`, async (t) => {
    const it = await watched(t, () => 'Whole', { properties })
    const { begun, leave } = await client(t, it.url)
    await begun()
    await it.counted()
    leave()
    t.strictSame(await told(it), [['/:id 200 SUCCESS 1'], [[200, undefined]]])
  })

  t.test(`over HTTP/${version}, what the server cuts off is not the client's fault`, async (t) => {
    const stream = begunStream()
    const it = await watched(t, () => stream, { properties })
    await (await client(t, it.url)).begun()
    stream.destroy(new Error('The source failed'))
    t.strictSame(await told(it), [['/:id 500 SERVER_ERROR 1'], [[500, true]]])
  })

  t.test(`over HTTP/${version}, an upload that stalls is a 408`, async (t) => {
    const impatient = { ...properties, 'server.request-timeout': '300ms' }
    const it = await watched(t, () => 'Taken', { properties: impatient, method: 'post' })
    await client(t, it.url, 'POST')
    t.strictSame(await told(it), [['/:id 408 CLIENT_ERROR 1'], [[408, true]]])
  })
}

t.test(
  'a client that leaves during an early hook is a 499, whatever the hook decides',
  async (t) => {
    for (const decide of [() => {}, () => Promise.reject(new HttpError(401))]) {
      const wait = async ({ url }, reply) => url === '/1' && once(reply.raw, 'close').then(decide)
      const it = await watched(t, () => 'Late', {
        plugin: (scope) => scope.addHook('onRequest', wait),
      })
      const { leave } = await CLIENTS[0][1](t, it.url)
      await it.arrived
      leave()
      t.strictSame(await told(it), LEFT)
    }
  },
)

t.test('a WebSocket is a 101 when it closes', async (t) => {
  const plugin = async (scope) => {
    await scope.register(fastifyWebsocket)
    scope.get('/chat', { websocket: true }, () => {})
  }
  const it = await watched(t, () => 'Other', { plugin })
  const { socket, received } = await rawClient(
    t,
    it.url,
    'GET /chat HTTP/1.1\r\nHost: shop\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n' +
      `Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${Buffer.alloc(16).toString('base64')}\r\n\r\n`,
  )
  t.match(await eventually(received), /^HTTP\/1.1 101/)
  socket.destroy()
  await it.counted()
  t.strictSame(await it.counts(), ['/chat 101 INFORMATIONAL 1'])
})
