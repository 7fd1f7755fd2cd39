import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { sendEvents } from 'leaven/web'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { rawClient, serve } from './serve.js'

const streaming = (t, source, options) =>
  serve(t, (route) => ({ feed: route.get('/', (_, reply) => sendEvents(reply, source)) }), {
    listen: true,
    ...options,
  })
const GET = 'GET / HTTP/1.1\r\nHost: shop\r\nAccept-Encoding: gzip\r\n\r\n'

function endless(events) {
  return async function* (signal) {
    yield { data: 'first' }
    await once(signal, 'abort')
    events.push('aborted')
  }
}

t.test("events are written in the standard's format, and data cannot forge a field", async (t) => {
  const app = await streaming(t, () => [
    { event: 'order', id: 7, retry: 500, data: { name: 'Zoë' } },
    { data: 'one\r\n\nevent: two' },
  ])
  const response = await fetch(app.url)
  t.equal(response.headers.get('content-type'), 'text/event-stream; charset=utf-8')
  t.equal(
    await response.text(),
    ':\n\nevent: order\nid: 7\nretry: 500\ndata: {"name":"Zoë"}\n\n' +
      'data: one\ndata: \ndata: event: two\n\n',
  )
})

t.test('a bad event ends the stream, and is logged', async (t) => {
  const app = await streaming(t, () => [{ event: 'a\ndata: b', data: '' }])
  t.equal(await (await fetch(app.url)).text(), ':\n\n')
  t.match(app.logs.at(-1), { level: 50, err: { message: /single line/ } })
})

t.test('an event arrives at once, with compression on, and leaving stops the source', async (t) => {
  const events = []
  const properties = { 'server.compression.enabled': true }
  const app = await streaming(t, endless(events), { properties })
  const client = await rawClient(t, app.url, GET)
  await eventually(() => client.received().includes('data: first'))
  client.socket.destroy()
  await eventually(() => events.length > 0)
  t.strictSame(
    app.logs.filter(({ level }) => level > 30),
    [],
  )
})

t.test('a client that does not read holds the source back', async (t) => {
  let produced = 0
  const app = await streaming(t, function* () {
    while (++produced < 1000) yield { data: 'x'.repeat(2 ** 20) }
  })
  const { socket } = await rawClient(t, app.url, GET)
  socket.pause()
  await eventually(() => produced > 0)
  await sleep(200)
  t.ok(produced < 100)
  socket.destroy()
})

t.test('shutdown ends open streams instead of waiting for them', async (t) => {
  const events = []
  const app = await streaming(t, endless(events))
  const response = await fetch(app.url)
  await app.close()
  t.strictSame([await response.text(), events], [':\n\ndata: first\n\n', ['aborted']])
})
