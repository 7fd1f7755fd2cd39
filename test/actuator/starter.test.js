import { createRequire } from 'node:module'
import { fastify } from 'fastify'
import { bean, leavenPlugin, optional } from 'leaven'
import { Metrics } from 'leaven/actuator'
import { HttpError } from 'leaven/web'
import t from 'tap'
import { appFor } from '../support/app.js'
import { folder } from '../support/folders.js'
import {
  ALL,
  endpoint,
  EXPOSE,
  indicator,
  managed,
  messagesOf,
  orders,
  post,
  read,
  refused,
  statusOf,
} from './managed.js'

const BUILT_IN =
  'info conditions beans startup env configprops mappings loggers metrics prometheus console'.split(
    ' ',
  )

t.test('it is off in an application that is not a web one, and when it is excluded', async (t) => {
  const batch = await appFor(t, { properties: { 'leaven.main.web-application-type': 'none' } })
  t.ok(batch.report.negativeMatches.actuator)
  const app = await appFor(t, { exclude: ['actuator'] })
  t.equal(await statusOf(app, 'health'), 404)
  t.equal(await app.get(optional(Metrics)), undefined)
})

t.test('by default it serves health alone, without details', async (t) => {
  const app = await managed(t)
  t.same(await read(app, 'health'), { status: 'UP', groups: ['liveness', 'readiness'] })
  for (const id of [...BUILT_IN, 'console/snapshot', 'caches', 'health/diskSpace']) {
    t.equal(await statusOf(app, id), 404, id)
  }
  t.same(Object.keys((await read(app, ''))._links), ['self', 'health', 'health-path'])
})

// Before any test that exposes metrics.
t.test('by default it loads no prom-client, and adds no hook to a route', async (t) => {
  const routeIn = async (options) => {
    const app = await appFor(t, { components: [orders], ...options })
    const routes = app.fastify.printRoutes({ includeHooks: true, commonPrefix: false })
    return routes.slice(routes.indexOf('/orders/:id'))
  }
  t.equal(await routeIn(), await routeIn({ exclude: ['actuator'] }))
  const isLoaded = () =>
    Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes('prom-client'))
  t.notOk(isLoaded())

  const metered = await routeIn({ properties: { [`management.${EXPOSE}`]: 'prometheus' } })
  t.not(metered, await routeIn(), 'metrics do')
  t.ok(isLoaded())
})

t.test('* exposes every endpoint, and exclude wins', async (t) => {
  const app = await managed(t, { ...ALL, 'endpoints.web.exposure.exclude': 'env' })
  for (const id of BUILT_IN) t.equal(await statusOf(app, id), id === 'env' ? 404 : 200, id)
  t.same(messagesOf(app, 40), [])
  t.match((await app.inject('/actuator/beans')).headers, { 'cache-control': 'no-store' })
})

t.test('the base path and the path of an endpoint can be changed', async (t) => {
  const app = await managed(t, {
    'endpoints.web.base-path': '/manage/',
    'endpoints.web.path-mapping.health': 'status',
  })
  t.same((await app.inject('/manage/status/liveness')).json(), { status: 'UP' })
  t.equal(
    (await app.inject('/manage')).json()._links.health.href,
    'http://localhost:80/manage/status',
  )
  t.equal(await statusOf(app, 'health'), 404)

  const atRoot = await managed(t, { 'endpoints.web.base-path': '/' })
  t.equal((await atRoot.inject('/health')).statusCode, 200)
  t.equal((await atRoot.inject('/')).statusCode, 404, "the home page stays the application's")
})

t.test('the endpoints and their links are under the context path', async (t) => {
  const app = await managed(t, {}, { properties: { 'server.context-path': '/shop' } })
  const { href } = (await app.inject('/shop/actuator')).json()._links.health
  t.equal(href, 'http://localhost:80/shop/actuator/health')
  t.equal((await app.inject(href)).statusCode, 200)
  t.equal(await statusOf(app, 'health'), 404)
})

t.test("it backs off for the user's Metrics, endpoint and indicator", async (t) => {
  const mine = {}
  const components = [
    bean({ provides: Metrics, create: () => mine }),
    endpoint({ id: 'info', read: () => ({ mine: true }) }),
    indicator('diskSpace', () => ({ status: 'UNKNOWN' })),
  ]
  const app = await managed(t, { ...ALL, 'endpoint.health.show-details': 'always' }, { components })
  t.equal(await app.get(Metrics), mine)
  t.same(await read(app, 'info'), { mine: true })
  t.same(await read(app, 'health/diskSpace'), { status: 'UNKNOWN' })
})

t.test('an Endpoint bean reads, writes and deletes, once it is exposed', async (t) => {
  const items = new Map()
  const components = [
    endpoint({
      id: 'queue',
      selector: 'item',
      read: async ({ selector, query }) => items.get(selector ?? query.get('item')),
      write({ selector, body }) {
        if (!body) throw new HttpError(422, 'Send the item.')
        items.set(selector, body)
      },
      delete: ({ selector }) => ({ deleted: items.delete(selector) }),
    }),
  ]
  t.equal((await post(await managed(t, {}, { components }), 'queue/a', {})).statusCode, 404)

  const app = await managed(t, { [EXPOSE]: 'queue' }, { components })
  t.equal((await post(app, 'queue/Zo%C3%AB', { size: 2 })).statusCode, 204)
  t.same(await read(app, 'queue?item=Zo%C3%AB'), { size: 2 })
  t.match((await post(app, 'queue/b')).json(), { status: 422, detail: 'Send the item.' })
  const deletion = await app.inject({ method: 'DELETE', url: '/actuator/queue/Zo%C3%AB' })
  t.same(deletion.json(), { deleted: true })
  t.equal(await statusOf(app, 'queue/Zo%C3%AB'), 404)
})

t.test('a misspelt id is warned about, with the ids that there are', async (t) => {
  const app = await managed(t, { [EXPOSE]: 'health,promethus' })
  t.match(messagesOf(app, 40), [/include names 'promethus'.*There are: .*prometheus/])
})

t.test('an unusable id, or a shared id or path, stops start-up', async (t) => {
  const withIds = (...ids) => refused(t, {}, { components: ids.map((id) => endpoint({ id })) })
  const code = 'LEAVEN_ENDPOINT_INVALID'
  t.match(await withIds('a/b'), { code, message: /"a\/b"/ })
  t.match(await withIds('queue', 'Queue'), { code, message: /Two beans/ })
  t.match(await refused(t, { ...ALL, 'endpoints.web.path-mapping.info': 'health' }), {
    code,
    message: /'info' has the path of 'health'/,
  })
})

t.test(
  "under leavenPlugin it is served by the host, and leaves the host's routes alone",
  async (t) => {
    const host = fastify()
    t.teardown(() => host.close())
    host.post('/echo', ({ body }) => body)
    await host.register(leavenPlugin, {
      root: folder(t),
      env: {},
      properties: { 'logging.level.root': 'off', [`management.${EXPOSE}`]: 'health,metrics' },
    })
    await host.ready()
    t.same(await read(host, 'health/readiness'), { status: 'UP' })
    const headers = { 'content-type': 'text/plain' }
    t.equal(
      (await host.inject({ method: 'POST', url: '/echo', payload: 'hi', headers })).body,
      'hi',
    )
    t.equal(await statusOf(host, 'metrics/http.server.requests?tag=uri:/echo'), 404)
  },
)
