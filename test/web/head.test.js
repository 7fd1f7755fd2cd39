import { createReadStream } from 'node:fs'
import { join } from 'node:path'
import { PassThrough, Readable } from 'node:stream'
import { sendEvents } from 'leaven/web'
import t from 'tap'
import { folder } from '../support/folders.js'
import { eventually } from '../support/processes.js'
import { serve } from './serve.js'
import { HTTP2, overHttp2, withPlugin } from './wire.js'

const PATHS = ['/controller', '/plain', '/hooked', '/own', '/list']
const COMPRESSION = { 'server.compression': { enabled: true, 'min-response-size': 1 } }

/** Serves one handler through every kind of route that answers HEAD. */
function everyWay(t, handler, properties) {
  const plugin = (scope) => {
    scope.get('/plain', handler)
    scope.get('/hooked', { onSend: [async (_, __, payload) => payload] }, handler)
    scope.head('/own', handler)
    scope.get('/own', handler)
    scope.route({ method: ['GET', 'HEAD', 'POST'], url: '/list', handler })
  }
  const routes = (route) => ({ get: route.get('/controller', handler) })
  return serve(t, routes, { ...withPlugin(plugin), listen: true, properties })
}
const head = (app, path) => fetch(app.url + path, { method: 'HEAD' })
const complaints = (app) => app.logs.filter(({ level }) => level >= 40)

t.test('a stream is released unread, and no length is claimed for it', async (t) => {
  const nodeStream = (seen) =>
    new Readable({
      read: () => seen.push('read'),
      destroy: (_, done) => (seen.push('released'), done(new Error('Closed early'))),
    })
  const webStream = (seen) =>
    new ReadableStream(
      { pull: () => seen.push('read'), cancel: () => seen.push('released') },
      { highWaterMark: 0 },
    )
  for (const create of [nodeStream, webStream, (seen) => new Response(webStream(seen))]) {
    for (const properties of [{}, COMPRESSION]) {
      const seen = []
      const app = await everyWay(
        t,
        (_, reply) => reply.type('text/plain').send(create(seen)),
        properties,
      )
      for (const path of PATHS) {
        const { status, headers } = await head(app, path)
        await eventually(() => seen.length > 0)
        t.strictSame(
          [status, headers.get('content-length'), seen.splice(0)],
          [200, null, ['released']],
          path,
        )
      }
      t.strictSame(complaints(app), [])
    }
  }
})

t.test('a file that is piped into the stream is closed, unless another reads it', async (t) => {
  const file = join(folder(t, { 'long.txt': 'x'.repeat(5_000_000) }), 'long.txt')
  let source
  const app = await everyWay(t, () => source.pipe(new PassThrough()))
  source = createReadStream(file)
  await head(app, '/controller')
  t.ok(await eventually(() => source.closed))

  const shared = createReadStream(file)
  shared.pipe(new PassThrough())
  for (source of [shared, new PassThrough()]) {
    await head(app, '/controller')
    t.notOk(source.destroyed)
    source.destroy()
  }
})

t.test('a Response gives the status and headers that it gives to GET', async (t) => {
  const headers = [
    ['x-tag', 'a'],
    ['set-cookie', 'a=1'],
    ['set-cookie', 'b=2'],
    ['content-length', '2'],
  ]
  const told = (response) => [
    response.status,
    response.headers.getSetCookie(),
    ...['x-tag', 'content-type', 'location'].map((name) => response.headers.get(name)),
  ]
  for (const create of [
    () => new Response('hi', { status: 201, headers }),
    () => Response.json({ a: 1 }, { status: 404 }),
    () => new Response(null, { status: 204, headers: { location: '/a' } }),
  ]) {
    for (const properties of [{}, COMPRESSION]) {
      const app = await everyWay(t, create, properties)
      for (const path of PATHS)
        t.strictSame(told(await head(app, path)), told(await fetch(app.url + path)), path)
    }
  }
})

t.test('a length that is known is kept', async (t) => {
  const sized = (body) => (_, reply) => reply.header('content-length', 5).send(body())
  for (const handler of [
    () => 'Hello',
    () => Buffer.from('Hello'),
    () => new Response('Hello', { headers: { 'content-length': '5' } }),
    sized(() => Readable.from(['Hello'])),
    sized(() => undefined),
    sized(() => ''),
  ]) {
    const app = await everyWay(t, handler)
    const second = await everyWay(t, handler, HTTP2)
    for (const path of PATHS) {
      t.equal((await head(app, path)).headers.get('content-length'), '5', path)
      const { status, headers, text } = await overHttp2(t, second.url, {
        ':method': 'HEAD',
        ':path': path,
      })
      t.strictSame([status, headers['content-length'], text], [200, '5', ''], path)
    }
    t.strictSame([...complaints(app), ...complaints(second)], [])
  }
})

t.test('a 204 has no length, whatever the handler returns', async (t) => {
  const app = await everyWay(t, (_, reply) => reply.code(204).send(null))
  for (const path of PATHS) t.equal((await head(app, path)).headers.get('content-length'), null)
})

t.test('the other methods of a list keep their body', async (t) => {
  const app = await everyWay(t, () => Readable.from(['Hello']))
  for (const method of ['GET', 'POST'])
    t.equal((await app.inject({ method, url: '/list' })).body, 'Hello')
})

t.test('static files and event streams answer with their headers', async (t) => {
  const routes = (route) => ({
    events: route.get('/events', (_, reply) => sendEvents(reply, () => t.fail())),
  })
  for (const properties of [{}, COMPRESSION]) {
    const app = await serve(t, routes, {
      listen: true,
      properties,
      files: { 'public/a.txt': 'Hello' },
    })
    t.match(Object.fromEntries((await head(app, '/a.txt')).headers), {
      'content-length': '5',
      etag: String,
    })
    t.equal((await head(app, '/b.txt')).status, 404)
    t.match((await head(app, '/events')).headers.get('content-type'), 'text/event-stream')
    t.strictSame(complaints(app), [])
  }
})
