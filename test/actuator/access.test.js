import { once } from 'node:events'
import { createServer } from 'node:net'
import { controller } from 'leaven/web'
import t from 'tap'
import { SECRET, sign } from '../security/secured.js'
import { eventually } from '../support/processes.js'
import { ALL, gate, managed, messagesOf, orders, post, refused, statusOf } from './managed.js'

const security = { packages: ['jose'], properties: { 'leaven.security.jwt.secret': SECRET } }
const bearer = async (...roles) => ({ authorization: `Bearer ${await sign({ roles })}` })
const get = async (app, path, headers) =>
  app.inject({ url: `/actuator/${path}`, headers: await headers })

t.test('access can be read-only or none, for one endpoint or for all', async (t) => {
  for (const [management, expected] of [
    [{ 'endpoint.loggers.access': 'read-only' }, [200, 405]],
    [{ 'endpoint.loggers.enabled': false }, [404, 404]],
    [{ 'endpoints.enabled-by-default': false }, [404, 404]],
    [{ 'endpoints.access.default': 'none', 'endpoint.loggers.access': 'unrestricted' }, [200, 204]],
    [
      { 'endpoints.access.max-permitted': 'read-only', 'endpoint.loggers.access': 'unrestricted' },
      [200, 405],
    ],
    [{ 'server.port': -1 }, [404, 404]],
  ]) {
    const app = await managed(t, Object.assign({}, ALL, management))
    const statuses = [
      await statusOf(app, 'loggers'),
      (await post(app, 'loggers/web', {})).statusCode,
    ]
    t.same(statuses, expected, JSON.stringify(management))
  }
})

t.test('with security, health is public and all else needs a token', async (t) => {
  const app = await managed(
    t,
    { ...ALL, 'endpoint.health.probes.add-additional-paths': true },
    security,
  )
  for (const path of ['health', 'health/readiness']) t.equal(await statusOf(app, path), 200, path)
  t.equal((await app.inject('/livez')).statusCode, 200)
  t.equal((await get(app, 'health', { authorization: 'Bearer stale' })).statusCode, 200)
  for (const path of ['', 'env', 'prometheus', 'console', 'console/snapshot']) {
    t.same(
      [await statusOf(app, path), (await get(app, path, bearer())).statusCode],
      [401, 200],
      path,
    )
  }
})

t.test('roles keep ordinary users out, and cannot be set without security', async (t) => {
  const management = { ...ALL, 'endpoints.web.roles': 'ops' }
  const app = await managed(t, management, security)
  t.equal((await get(app, 'env', bearer('customer'))).statusCode, 403)
  t.equal((await get(app, 'env', bearer('ops'))).statusCode, 200)
  t.equal(await statusOf(app, 'health'), 200)
  t.match(await refused(t, management), { code: 'LEAVEN_ENDPOINT_UNGUARDED' })
})

t.test('when-authorized shows details and values to callers with the role', async (t) => {
  const management = {
    ...ALL,
    'endpoint.health': { 'show-details': 'when-authorized', roles: 'ops' },
    'endpoint.env': { 'show-values': 'when-authorized', roles: 'ops' },
  }
  const seenBy = async (app, headers) => [
    'components' in (await get(app, 'health', headers)).json(),
    (await get(app, 'env/leaven.application.name', headers)).json().property.value,
  ]
  const app = await managed(t, management, security)
  t.same(await seenBy(app, bearer('ops')), [true, 'shop'])
  t.same(await seenBy(app, bearer('customer')), [false, '******'])
  t.same(
    await seenBy(await managed(t, management), bearer('ops')),
    [false, '******'],
    'without security',
  )
})

t.test(
  "the application's CORS rules do not open the endpoints, and its rate limit spares health",
  async (t) => {
    const properties = { 'leaven.web.cors.allowed-origins': '*', 'leaven.web.rate-limit.max': 3 }
    const app = await managed(t, ALL, { properties, components: [orders] })
    const headers = { origin: 'https://other.test' }
    const allowed = async (url) =>
      (await app.inject({ url, headers })).headers['access-control-allow-origin']
    t.same([await allowed('/orders/1'), await allowed('/actuator/env')], ['*', undefined])
    t.equal((await post(app, 'loggers/web', {}, headers)).statusCode, 403)
    t.same([await statusOf(app, 'env'), await statusOf(app, 'health')], [429, 200])
  },
)

const OWN_SERVER = { ...ALL, 'server.port': 0, 'server.address': '127.0.0.1' }
const homeOf = (app) => /The actuator is on (\S+)/.exec(messagesOf(app, 30).join('\n'))[1]
const codeOf = async (url, options) => (await fetch(url, options)).status

t.test('management.server.port moves the endpoints to a server of their own', async (t) => {
  const app = await managed(
    t,
    {
      ...OWN_SERVER,
      'server.base-path': '/ops',
      'endpoint.health.probes.add-additional-paths': true,
    },
    { listen: true, components: [orders] },
  )
  const home = homeOf(app)
  t.match(home, /^http:\/\/127\.0\.0\.1:\d+\/ops\/actuator$/)
  t.ok(messagesOf(app, 30).includes(`Console: ${home}/console`))
  t.equal(await codeOf(`${home}/health`), 200)
  t.equal(await codeOf(`${app.url}/actuator/health`), 404)
  t.equal(await codeOf(`${app.url}/readyz`), 200)
  t.match(await (await fetch(new URL('/orders/1', home))).json(), {
    status: 404,
    title: 'Not Found',
  })
  await fetch(`${app.url}/orders/1`)
  t.match(await (await fetch(`${home}/prometheus`)).text(), 'uri="/orders/:id"')
})

t.test('that server has the same guard', async (t) => {
  const home = homeOf(await managed(t, OWN_SERVER, { ...security, listen: true }))
  t.equal(await codeOf(`${home}/health`), 200)
  t.equal(await codeOf(`${home}/env`), 401)
  t.equal(await codeOf(`${home}/env`, { headers: await bearer() }), 200)
})

t.test('it answers probes while the application drains, and then closes', async (t) => {
  const [arrived, finished] = [gate(), gate()]
  const slow = controller({
    name: 'slow',
    routes: (route) => ({ wait: route.get('/slow', () => (arrived.open(), finished.opened)) }),
  })
  const app = await managed(t, OWN_SERVER, { listen: true, keepOpen: true, components: [slow] })
  const answer = codeOf(`${app.url}/slow`)
  await arrived.opened
  const closing = app.close()
  await eventually(() => !app.fastify.server.listening)
  t.equal(await codeOf(`${homeOf(app)}/health/readiness`), 503)
  t.equal(await codeOf(`${homeOf(app)}/health/liveness`), 200)
  finished.open('done')
  await closing
  t.equal(await answer, 200)
  await t.rejects(fetch(`${homeOf(app)}/health`))
})

t.test('a port in use, or an address without a port, stops start-up', async (t) => {
  const taken = createServer().listen(0, '127.0.0.1')
  t.teardown(() => taken.close())
  await once(taken, 'listening')
  const code = 'LEAVEN_MANAGEMENT_SERVER_FAILED'
  t.match(await refused(t, { 'server.port': taken.address().port }, { listen: true }), {
    code,
    message: /EADDRINUSE/,
  })
  t.match(await refused(t, { 'server.address': '127.0.0.2' }), {
    code,
    action: /management\.server\.port/,
  })
})
