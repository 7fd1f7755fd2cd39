import { bean } from 'leaven'
import { Guard, HttpError } from 'leaven/web'
import t from 'tap'
import { call, SECRET, secured, sign, statusOf, warningsOf } from './secured.js'

const properties = { 'management.endpoints.web.exposure.include': 'health,info,env' }

t.test('the actuator needs a token, except for health', async (t) => {
  const app = await secured(t, undefined, { properties })
  for (const url of ['/actuator', '/actuator/info', '/actuator/env', '/actuator/env/a']) {
    t.equal(await statusOf(app, url), 401, url)
  }
  t.equal(await statusOf(app, '/actuator/env', sign()), 200)
  t.equal(await statusOf(app, '/actuator/health'), 200)
  t.equal(await statusOf(app, '/actuator/health', 'nonsense'), 200)
})

t.test('a public path opens one endpoint', async (t) => {
  const security = { 'jwt.secret': SECRET, 'public-paths': '/actuator/info' }
  const app = await secured(t, security, { properties })
  t.equal(await statusOf(app, '/actuator/info'), 200)
  t.equal(await statusOf(app, '/actuator/env'), 401)
})

const EVERYTHING = { 'management.endpoints.web.exposure.include': '*' }
const WITH_ROLES = { ...EVERYTHING, 'management.endpoints.web.roles': 'ops' }
const opening = (t, paths, more) =>
  secured(t, { 'jwt.secret': SECRET, 'public-paths': paths }, { properties: more })
const statusesOf = (app, paths) => Promise.all(paths.map((it) => statusOf(app, `/actuator${it}`)))

t.test('a public path that spells out an endpoint beats the roles', async (t) => {
  const paths =
    '/actuator,/actuator/info/,/actuator/metrics/**,/actuator/loggers,/actuator/health/*'
  const app = await opening(t, `${paths},/docs/**,/*.css`, WITH_ROLES)
  t.same(await statusesOf(app, ['', '/info', '/metrics/process.uptime']), [200, 200, 200])
  t.same(await statusesOf(app, ['/loggers', '/loggers/ROOT', '/env']), [200, 401, 401])
  t.equal(await statusOf(app, '/actuator/loggers/ROOT', sign({ roles: ['customer'] })), 403)
  t.equal(warningsOf(app), '')
})

t.test('the roles beat any other public path, and start-up says so', async (t) => {
  for (const pattern of ['/**', '/actuator/**', '/actuator/*', '/*/e*', '/actuator/env/a']) {
    const app = await opening(t, pattern, WITH_ROLES)
    t.same(await statusesOf(app, ['/env', '/env/a']), [401, 401], pattern)
    t.match(
      warningsOf(app),
      `public-paths holds '${pattern}', but management.endpoints.web.roles wins`,
    )
  }
})

t.test('a public console shows only what its caller may read', async (t) => {
  for (const [more, pattern, roles] of [
    [EVERYTHING, '/actuator/console/*', []],
    [WITH_ROLES, '/actuator/console/**', ['ops']],
  ]) {
    const app = await opening(t, `${pattern},/actuator/mappings`, more)
    const sectionsFor = async (token) =>
      Object.keys((await call(app, '/actuator/console/snapshot', token)).json()).slice(4)
    t.same(await sectionsFor(), ['routes'])
    t.match(await sectionsFor(sign({ roles })), { length: 5 })
    if (roles.length > 0) t.same(await sectionsFor(sign()), ['routes'])
  }
})

t.test("an application's own guard is applied once, before the endpoints are added", async (t) => {
  let applied = 0
  const refuse = async () => Promise.reject(new HttpError(401))
  function protect(fastify) {
    applied++
    fastify.addHook('onRoute', (route) => {
      if (route.config?.auth?.roles) route.preHandler = refuse
    })
  }
  const components = [bean({ provides: Guard, create: () => ({ protect }) })]
  const app = await secured(t, {}, { properties: WITH_ROLES, components })
  t.same(await statusesOf(app, ['/env', '/health']), [401, 200])
  t.equal(applied, 1)
})
