import { Agent, get } from 'node:http'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { bean } from 'leaven'
import { Interceptor } from 'leaven/web'
import t from 'tap'
import { project } from '../support/folders.js'
import { eventually, spawnNode } from '../support/processes.js'
import { gate, hello, rawClient, serve } from './serve.js'

const MAIN = `
import { setTimeout as sleep } from 'node:timers/promises'
import { bean, run } from 'leaven'
import { controller } from 'leaven/web'

const Till = bean({
  name: 'till',
  create: () => ({ begun: 0, finished: 0 }),
  destroy: (till) => console.log('destroyed', JSON.stringify(till)),
})
const shop = controller({ name: 'shop', inject: { till: Till }, routes: (route, { till }) => ({
  work: route.get('/work', async () => {
    await sleep(till.begun++ % 40)
    till.finished++
    return 'done'
  }),
  hang: route.get('/hang', () => new Promise(() => console.log('hanging'))),
}) })
await run(import.meta.url, { components: [shop] })
`
const launch = (t, args) => spawnNode(t, join(project(t, { 'main.js': MAIN }), 'main.js'), { args })
const request = (path) => `GET ${path} HTTP/1.1\r\nHost: shop\r\n\r\n`
const listening = { listen: true, keepOpen: true }

t.test('under keep-alive load, SIGTERM loses no request that reached a handler', async (t) => {
  const app = launch(t)
  const url = await app.url()
  const agent = new Agent({ keepAlive: true })
  const call = () =>
    new Promise((resolve) => {
      get(`${url}/work`, { agent }, (response) => {
        response.resume().on('close', () => resolve(response.complete && response.statusCode))
      }).on('error', () => resolve(false))
    })
  let answered = 0
  const clients = Array.from({ length: 24 }, async () => {
    while ((await call()) === 200) answered++
  })
  await eventually(() => answered > 200)
  app.child.kill('SIGTERM')
  await Promise.all(clients)
  const { code, stdout } = await app.exited
  t.equal(code, 0)
  t.strictSame(JSON.parse(/destroyed (.*)/.exec(stdout)[1]), {
    begun: answered,
    finished: answered,
  })
})

t.test(
  'at the time limit a request is cut off, beans are destroyed, and the exit is 1',
  async (t) => {
    const app = launch(t, ['--leaven.lifecycle.timeout-per-shutdown-phase=500ms'])
    const client = await rawClient(t, await app.url(), request('/hang'))
    await app.printed(/hanging/)
    app.child.kill('SIGTERM')
    const exit = await app.exited
    t.match(exit, { code: 1, stdout: /destroyed/, stderr: /finishing requests/ })
    t.notMatch(exit.stderr, /closing Fastify/)
    t.equal(await client.closed, '')
  },
)

t.test('a second signal ends the wait', async (t) => {
  const app = launch(t, ['--leaven.lifecycle.timeout-per-shutdown-phase=1h'])
  await rawClient(t, await app.url(), request('/hang'))
  await app.printed(/hanging/)
  app.child.kill('SIGTERM')
  await app.printed(/shutting down/)
  app.child.kill('SIGTERM')
  t.match(await app.exited, { code: 1, stderr: /exiting at once/ })
})

t.test('idle, silent and half-spoken connections do not hold up shutdown', async (t) => {
  const app = await serve(t, hello, listening)
  const texts = ['', 'GET /hello HT', request('/hello')]
  const clients = []
  for (const text of texts) clients.push(await rawClient(t, app.url, text))
  await eventually(() => clients[2].received().endsWith('Hello'))
  await t.resolves(app.close())
  await Promise.all(clients.map(({ closed }) => closed))
})

async function waitingApp(t, options) {
  const { opened, open } = gate()
  const events = []
  const routes = (route) => ({
    wait: route.get('/wait', async () => {
      events.push('begun')
      await opened
      events.push('finished')
      return 'Waited'
    }),
  })
  const components = [bean({ create: () => 1, destroy: () => events.push('destroyed') })]
  const app = await serve(t, routes, { ...listening, components, ...options })
  const beginClosing = async () => {
    const closed = app.close()
    await eventually(() => !app.fastify.server.listening)
    return { closed }
  }
  return { app, open, events, beginClosing }
}

t.test(
  'a request in flight is answered and told to hang up, while new ones are refused',
  async (t) => {
    const { app, open, events, beginClosing } = await waitingApp(t)
    const client = await rawClient(t, app.url, request('/wait'))
    await eventually(() => events.length === 1)
    const { closed } = await beginClosing()
    await t.rejects(fetch(`${app.url}/wait`), { cause: { code: 'ECONNREFUSED' } })
    client.socket.write(request('/wait'))
    await sleep(50)
    open()
    t.match(await client.closed, /^HTTP\/1.1 200 [^]*connection: close[^]*Waited$/i)
    await closed
    t.strictSame(events, ['begun', 'finished', 'destroyed'], 'the one behind it reached no handler')
  },
)

t.test('pipelined requests that have begun are all answered', async (t) => {
  const { app, open, events, beginClosing } = await waitingApp(t)
  const client = await rawClient(t, app.url, request('/wait').repeat(3))
  await eventually(() => events.length === 3)
  const { closed } = await beginClosing()
  open()
  t.equal((await client.closed).match(/Waited/g).length, 3)
  await closed
})

t.test('a handler whose client has left still finishes before the beans go', async (t) => {
  const { app, open, events, beginClosing } = await waitingApp(t)
  const client = await rawClient(t, app.url, request('/wait'))
  await eventually(() => events.length === 1)
  client.socket.destroy()
  const { closed } = await beginClosing()
  await sleep(100)
  open()
  await closed
  t.strictSame(events, ['begun', 'finished', 'destroyed'])
})

t.test('a large response reaches a slow reader whole', async (t) => {
  const size = 32 * 2 ** 20
  const app = await serve(
    t,
    (route) => ({ big: route.get('/', () => Buffer.alloc(size)) }),
    listening,
  )
  const response = await fetch(app.url)
  const closed = app.close()
  await sleep(100)
  t.equal((await response.arrayBuffer()).byteLength, size)
  await closed
})

t.test('server.shutdown=immediate does not wait', async (t) => {
  const { app, events } = await waitingApp(t, { properties: { 'server.shutdown': 'immediate' } })
  const client = await rawClient(t, app.url, request('/wait'))
  await eventually(() => events.length === 1)
  await app.close()
  t.strictSame([await client.closed, events], ['', ['begun', 'destroyed']])
})

t.test('beans outlive the `after` of every interceptor', async (t) => {
  const events = []
  const slow = (name) =>
    bean({
      provides: Interceptor,
      name,
      create: () => ({ after: () => sleep(50).then(() => events.push('after')) }),
      destroy: () => events.push('destroyed'),
    })
  const app = await serve(t, hello, { components: [slow('audit'), slow('usage')], keepOpen: true })
  await app.inject('/hello')
  await app.close()
  t.strictSame(events, ['after', 'after', 'destroyed', 'destroyed'])
})
