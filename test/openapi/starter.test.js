import swagger from '@fastify/swagger'
import Fastify from 'fastify'
import { leavenPlugin, starter } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { project } from '../support/folders.js'
import { BOTH, checkValid, none, shop } from './documented.js'

const components = [shop((route) => ({ list: route.get('/api/items', none) }))]
const appWith = (t, properties, options) =>
  appFor(t, { packages: BOTH, components, properties, ...options })
const statuses = (app, urls = ['/v3/api-docs', '/swagger-ui']) =>
  Promise.all(urls.map(async (url) => (await app.inject(url)).statusCode))

t.test('it is off without @fastify/swagger, or when switched off', async (t) => {
  t.same(await statuses(await appWith(t, {}, { packages: ['@fastify/swagger-ui'] })), [404, 404])
  for (const key of ['leaven.openapi.enabled', 'springdoc.api-docs.enabled']) {
    const app = await appWith(t, { [key]: false })
    t.same(await statuses(app), [404, 404])
    t.ok(app.report.negativeMatches.openapi)
  }
})

t.test('the UI alone is off without its package, or when switched off', async (t) => {
  t.same(await statuses(await appWith(t, {}, { packages: ['@fastify/swagger'] })), [200, 404])
  for (const key of ['leaven.openapi.ui.enabled', 'springdoc.swagger-ui.enabled']) {
    t.same(await statuses(await appWith(t, { [key]: false })), [200, 404])
  }
})

t.test("it is on with the packages, under the application's name and version", async (t) => {
  const files = { 'package.json': { name: 'bakery', version: '2.1.0' } }
  const app = await appWith(t, {}, { files })
  const response = await app.inject('/v3/api-docs')
  const document = response.json()
  await checkValid(t, document)
  t.match(response.headers['content-type'], /^application\/json/)
  t.equal(document.openapi, '3.1.0')
  t.same(document.info, { title: 'bakery', version: '2.1.0' })
  t.same(document.servers, [{ url: '/' }])
  t.same(Object.keys(document.paths), ['/api/items'], "neither its own routes nor the actuator's")
  t.same((await app.inject('/swagger-ui/json')).json(), document)
  t.same(app.fastify.openapi(), document)
})

t.test('the paths, the info and the servers are configured', async (t) => {
  const info = { title: 'Shop', version: '7', description: 'Sells *bread*.' }
  const app = await appWith(t, {
    'leaven.openapi': { path: '/openapi.json', info, servers: 'https://shop.example.test/api' },
    'springdoc.swagger-ui.path': '/docs',
  })
  t.same(await statuses(app), [404, 404])
  t.same(await statuses(app, ['/docs', '/docs/']), [200, 200])
  const document = (await app.inject('/openapi.json')).json()
  t.same(document.info, info)
  t.same(document.servers, [{ url: 'https://shop.example.test/api' }])
  t.same(Object.keys(document.paths), ['/api/items'])
})

t.test('a path that is none stops start-up, with its key named', async (t) => {
  const error = await failureOf(t, { packages: BOTH, properties: { 'leaven.openapi.path': 'a b' } })
  t.match(error.message, 'leaven.openapi.path')
})

t.test("it backs off for the application's own starter of that name", async (t) => {
  const own = starter({ name: 'openapi', plugin: (fastify) => fastify.get('/mine', () => 'mine') })
  const app = await appWith(t, {}, { starters: [own] })
  t.same(await statuses(app, ['/mine', '/v3/api-docs', '/swagger-ui']), [200, 404, 404])
})

t.test('the context path is the server, and is no part of the paths', async (t) => {
  const app = await appWith(t, { 'server.servlet.context-path': '/api' })
  t.same(await statuses(app), [404, 404])
  const { servers, paths } = (await app.inject('/api/v3/api-docs')).json()
  t.same(servers, [{ url: '/api' }])
  t.same(Object.keys(paths), ['/api/items'])
  t.same(await statuses(app, ['/api/api/items']), [200])
})

t.test(
  "inside a host, it lists Leaven's routes and leaves the host's document alone",
  async (t) => {
    const host = Fastify()
    t.teardown(() => host.close())
    await host.register(swagger, { openapi: { info: { title: 'host', version: '1' } } })
    host.get('/own', { schema: {} }, none)
    const properties = { 'logging.level.root': 'off', 'leaven.main.banner-mode': 'off' }
    await host.register(leavenPlugin, {
      root: project(t, {}, BOTH),
      components,
      env: {},
      properties,
    })
    for (const url of ['/v3/api-docs', '/swagger-ui/json']) {
      t.same(Object.keys((await host.inject(url)).json().paths), ['/api/items'])
    }
    t.equal(host.swagger().info.title, 'host')
  },
)

t.test("a document at one of Swagger UI's paths is refused", async (t) => {
  for (const path of ['/swagger-ui', '/swagger-ui/json']) {
    const error = await failureOf(t, {
      packages: ['@fastify/swagger', '@fastify/swagger-ui'],
      properties: { 'leaven.openapi.path': path },
    })
    t.match(error, { code: 'LEAVEN_ROUTE_CLASH', message: `leaven.openapi.path is ${path}` })
  }
})
