import { once } from 'node:events'
import { PassThrough, Readable } from 'node:stream'
import { fastifyWebsocket } from '@fastify/websocket'
import { bean } from 'leaven'
import { HttpError, Interceptor, sendEvents } from 'leaven/web'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { gate, rawClient, serve } from './serve.js'
import { hosted, HTTP2, http2Session, overHttp2 as overWire, withPlugin } from './wire.js'

/** An application with metrics and the request log, and one route, `/:id`. */
async function watched(
  t,
  handler,
  { method = 'get', properties, plugin, start = serve, ...more } = {},
) {
  const arrived = gate()
  const app = await start(
    t,
    (route) => ({ it: route[method]('/:id', { log: 'Works' }, handler) }),
    {
      ...withPlugin(async (scope) => {
        scope.addHook('onRequest', async () => arrived.open())
        await plugin?.(scope)
      }),
      ...more,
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
const WHOLE = [['/:id 200 SUCCESS 1'], [[200, undefined]]]
async function told(it) {
  await it.counted()
  await eventually(() => it.lines().length > 0)
  return [await it.counts(), it.lines()]
}
function begunStream(start = 'begun') {
  const stream = new PassThrough()
  stream.write(start)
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

  t.test(`so is one that ${does} after it has asked for HEAD`, async (t) => {
    const [entered, held] = [gate(), gate()]
    const it = await watched(t, () => (entered.open(), held.opened), { properties })
    const { leave } = await client(t, it.url, 'HEAD')
    await entered.opened
    leave()
    t.strictSame(await told(it), LEFT)
    held.open('Late')
    await new Promise(setImmediate)
    t.strictSame(await told(it), LEFT)
  })

  t.test(`so is one that ${does} during its upload, or in the middle of the answer`, async (t) => {
    const uploading = await watched(t, () => 'Taken', { properties, method: 'post' })
    const { leave } = await client(t, uploading.url, 'POST')
    await uploading.arrived
    leave()
    t.strictSame(await told(uploading), LEFT)

    for (const handler of [() => begunStream(), () => Buffer.alloc(50_000_000)]) {
      const it = await watched(t, handler, { properties })
      const { begun, leave } = await client(t, it.url)
      await begun()
      leave()
      t.strictSame(await told(it), LEFT)
    }
  })

  t.test(`a client that ${does} with all of a declared length has lost nothing`, async (t) => {
    const sized = (length, create) => (_, reply) =>
      reply.header('content-length', length).send(create())
    const webStream = () => Readable.toWeb(begunStream())
    const backlog = () => begunStream(Buffer.alloc(50_000_000))
    for (const [handler, expected] of [
      [sized(5, begunStream), WHOLE],
      [sized(5, webStream), WHOLE],
      [sized(6, begunStream), LEFT],
      [sized(50_000_000, backlog), LEFT],
    ]) {
      const it = await watched(t, handler, { properties })
      const { begun, leave } = await client(t, it.url)
      await begun()
      leave()
      t.strictSame(await told(it), expected)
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
    t.strictSame(await told(it), WHOLE)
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
    t.strictSame(await told(it), WHOLE)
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

t.test('over HTTP/2, HEAD is counted where GET would be long or compressed', async (t) => {
  const properties = { ...HTTP2, 'server.compression.enabled': true }
  for (const create of [begunStream, () => 'x'.repeat(5_000_000)]) {
    const handler = (_, reply) => reply.type('text/plain').send(create())
    const it = await watched(t, handler, { properties, method: 'all' })
    await overWire(t, it.url, { ':method': 'HEAD', ':path': '/1', 'accept-encoding': 'gzip' })
    t.strictSame(await told(it), WHOLE)
  }
})

t.test(
  'over HTTP/2, a refusal is counted if the client ends its body short, as curl does',
  async (t) => {
    const properties = { ...HTTP2, 'server.request-timeout': '300ms' }
    const it = await watched(t, () => 'Taken', { properties, method: 'post' })
    const headers = { 'content-type': 'text/plain', 'content-length': 5_000_000 }
    const stream = http2Session(t, it.url).request({ ':method': 'POST', ':path': '/1', ...headers })
    stream.on('error', () => {}).on('response', () => stream.end('short'))
    t.strictSame(await told(it), [['/:id 413 CLIENT_ERROR 1'], [[413, undefined]]])
  },
)

t.test('under leavenPlugin, a client that leaves during a hook of the host is a 499', async (t) => {
  const arrived = gate()
  const wait = async ({ url }, reply) => url === '/1' && (arrived.open(), once(reply.raw, 'close'))
  const prepare = (host) => host.addHook('onRequest', wait)
  const it = await watched(t, () => 'Late', { start: hosted, prepare })
  const { leave } = await CLIENTS[0][1](t, it.url)
  await arrived.opened
  leave()
  t.strictSame(await told(it), LEFT)
})

t.test("an upload that stalls is a 408 by the host's time limit too", async (t) => {
  const prepare = ({ server }) =>
    Object.assign(server, {
      requestTimeout: 300,
      headersTimeout: 300,
      connectionsCheckingInterval: 50,
    })
  const it = await watched(t, () => 'Taken', { start: hosted, prepare, method: 'post' })
  await CLIENTS[0][1](t, it.url, 'POST')
  t.strictSame(await told(it), [['/:id 408 CLIENT_ERROR 1'], [[408, true]]])
})

t.test('a reset after a whole answer changes nothing, however late that is told', async (t) => {
  const closed = ({ raw: { socket } }) => new Promise((resolve) => socket.on('close', resolve))
  const slow = bean({
    provides: Interceptor,
    name: 'slow',
    order: 1000,
    create: () => ({ after: closed }),
  })
  const prepare = (host) =>
    host.addHook('onResponse', async (request) => request.url === '/1' && closed(request))
  for (const options of [{ components: [slow] }, { start: hosted, prepare }]) {
    const it = await watched(t, () => 'Whole', options)
    const { begun, leave } = await CLIENTS[1][1](t, it.url)
    await begun()
    leave()
    t.strictSame(await told(it), WHOLE)
  }
})

t.test('requests that wait behind another on their connection are each a 499', async (t) => {
  let calls = 0
  const it = await watched(t, () => (++calls === 2 ? 'Ready' : new PassThrough()))
  const { socket } = await rawClient(t, it.url, 'GET /1 HTTP/1.1\r\nHost: shop\r\n\r\n'.repeat(3))
  await eventually(() => calls === 3)
  socket.destroy()
  await eventually(() => it.lines().length === 3)
  t.strictSame(await told(it), [['/:id 499 CLIENT_ERROR 3'], Array(3).fill([499, true])])
})

const upgrade = (path) =>
  `GET ${path} HTTP/1.1\r\nHost: shop\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n` +
  `Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${Buffer.alloc(16).toString('base64')}\r\n\r\n`

t.test('a WebSocket is a 101 when it closes', async (t) => {
  const plugin = async (scope) => {
    await scope.register(fastifyWebsocket)
    scope.get('/chat', { websocket: true }, () => {})
  }
  const it = await watched(t, () => 'Other', { plugin })
  const { socket, received } = await rawClient(t, it.url, upgrade('/chat'))
  t.match(await eventually(received), /^HTTP\/1.1 101/)
  socket.destroy()
  await it.counted()
  t.strictSame(await it.counts(), ['/chat 101 INFORMATIONAL 1'])
})

t.test('a handshake that is refused has the status of the refusal, once', async (t) => {
  for (const step of ['onRequest', 'preHandler']) {
    const plugin = async (scope) => {
      await scope.register(fastifyWebsocket)
      scope.addHook(step, async ({ ws }) => ws && Promise.reject(new HttpError(403)))
    }
    const it = await watched(t, () => 'Other', { plugin })
    const { closed } = await rawClient(t, it.url, upgrade('/1'))
    await closed
    t.strictSame(await told(it), [['/:id 403 CLIENT_ERROR 1'], [[403, undefined]]])
  }
})
