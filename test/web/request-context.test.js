import { setTimeout as sleep } from 'node:timers/promises'
import { bean, Logger, start, starter } from 'leaven'
import { RequestContext } from 'leaven/web'
import t from 'tap'
import { folder } from '../support/folders.js'
import { rawClient, serve, shop } from './serve.js'

const Audit = bean({
  name: 'audit',
  inject: { context: RequestContext },
  create: ({ context }) => ({
    async caller(delayMs = 0) {
      await sleep(delayMs)
      return `${context.id} ${context.request.body}`
    },
  }),
})
const audited = (t) =>
  serve(
    t,
    (route, { audit }) => ({
      who: route.post('/', async ({ id, body }) => [`${id} ${body}`, await audit.caller(body % 7)]),
    }),
    { inject: { audit: Audit }, listen: true },
  )

t.test('each of many concurrent requests on shared connections sees itself', async (t) => {
  const { url } = await audited(t)
  const call = async (n) => (await fetch(url, { method: 'POST', body: String(n) })).json()
  const clients = Array.from({ length: 20 }, async (_, n) => [await call(n), await call(n + 20)])
  const pairs = (await Promise.all(clients)).flat()
  t.strictSame(
    pairs.map(([, seen]) => seen),
    pairs.map(([own]) => own),
  )
  t.equal(new Set(pairs.map(([own]) => own.split(' ')[0])).size, 40)
})

t.test('the context survives a body that arrives slowly', async (t) => {
  const { url } = await audited(t)
  const client = await rawClient(
    t,
    url,
    'POST / HTTP/1.0\r\nContent-Type: text/plain\r\nContent-Length: 2\r\n\r\n4',
  )
  await sleep(30)
  client.socket.write('2')
  t.match(await client.closed, /\["(\S+ 42)","\1"\]$/)
})

t.test('outside a request there is no id, and asking for the request is an error', async (t) => {
  const app = await audited(t)
  await app.inject({ method: 'POST', url: '/', payload: {} })
  const context = await app.get(RequestContext)
  t.equal(context.id, undefined)
  t.throws(() => context.request, { code: 'LEAVEN_NO_CURRENT_REQUEST' })
})

t.test(
  "a starter's own routes have it, and so have controllers when it is first asked for late",
  async (t) => {
    const plugin = (fastify, { context }) => fastify.get('/', ({ id }) => id === context.id)
    const starters = [starter({ name: 'plain', inject: { context: RequestContext }, plugin })]
    t.equal((await (await serve(t, () => ({}), { starters })).inject('/')).json(), true)

    const app = await serve(t, (route) => ({ same: route.get('/', ({ id }) => id === context.id) }))
    const context = await app.get(RequestContext)
    t.equal((await app.inject('/')).json(), true)
  },
)

t.test(
  "request.log always names the request; a bean's logger does once the context is on",
  async (t) => {
    const routes = (route, { logger }) => ({
      log: route.get('/', (request) => {
        request.log.child({ step: 1 }).info('own')
        logger.info('bean')
        return request.id
      }),
    })
    for (const [options, isOn] of [
      [{}, false],
      [{ properties: { 'leaven.web.request-context': true } }, true],
      [{ components: [Audit] }, true],
    ]) {
      const lines = []
      const logDestination = { write: (line) => lines.push(line) }
      const app = await start(
        shop(routes, {
          root: folder(t),
          env: {},
          inject: { logger: Logger },
          logDestination,
          ...options,
        }),
      )
      t.teardown(() => app.close())
      const { body: id } = await app.fastify.inject('/')
      const ids = lines
        .slice(-2)
        .map((line) => [...line.matchAll(/"reqId":"(.*?)"/g)].map(([, it]) => it))
      t.strictSame(ids, [[id], isOn ? [id] : []])
    }
  },
)
