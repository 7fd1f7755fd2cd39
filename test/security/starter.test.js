import { bean, optional, starter } from 'leaven'
import { Passwords, Tokens } from 'leaven/security'
import { controller, Guard, HttpError } from 'leaven/web'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { call, doors, refused, SECRET, secured, sign, statusOf, warningsOf } from './secured.js'

t.test('without a source of keys it is off, and says what turns it on', async (t) => {
  const app = await appFor(t, { packages: ['jose'] })
  t.match(JSON.stringify(app.report.negativeMatches.security), /leaven\.security\.jwt/)
  t.equal(await app.get(optional(Guard)), undefined)
})

t.test('a secret turns it on', async (t) => {
  const app = await secured(t)
  const token = (await app.get(Tokens)).issue({ subject: 'ada' })
  t.equal(await statusOf(app, '/private'), 401)
  t.same((await call(app, '/private', token)).json(), { subject: 'ada', roles: [] })
  t.equal(warningsOf(app), '')
})

t.test("it is configured by Spring Boot's keys too", async (t) => {
  const jwt = 'spring.security.oauth2.resourceserver.jwt'
  const files = {
    'application.properties': `${jwt}.audiences=shop
      ${jwt}.principal-claim-name=email
      ${jwt}.authorities-claim-name=scope`,
  }
  const env = { SPRING_SECURITY_OAUTH2_RESOURCESERVER_JWT_SECRET: SECRET }
  const app = await secured(t, {}, { files, env })
  const claims = { email: 'ada@example.test', scope: 'read editor' }
  t.same((await call(app, '/staff', sign({ ...claims, aud: 'shop' }))).json(), {
    subject: 'ada@example.test',
    roles: ['read', 'editor'],
  })
  t.equal(await statusOf(app, '/staff', sign(claims)), 401)
})

t.test("it backs off for the application's own beans", async (t) => {
  const passwords = {}
  const verify = async (key) => {
    if (key !== 'sesame') throw new HttpError(401, 'No such key')
    return { subject: 'robot', roles: [], claims: {} }
  }
  const components = [
    doors,
    bean({ provides: Tokens, create: () => ({ verify }) }),
    bean({ provides: Passwords, create: () => passwords }),
  ]
  const app = await secured(t, undefined, { components, packages: [] })
  t.equal(await app.get(Passwords), passwords)
  t.equal((await call(app, '/private', 'sesame')).json().subject, 'robot')
  t.equal(await statusOf(app, '/private', sign()), 401)
})

t.test("the application's own guard protects the routes instead", async (t) => {
  const protect = (fastify) => fastify.addHook('onRequest', (_, reply) => reply.code(418).send())
  const components = [doors, bean({ provides: Guard, create: () => ({ protect }) })]
  t.equal(await statusOf(await secured(t, undefined, { components }), '/private'), 418)
})

t.test('a key without jose stops start-up', async (t) => {
  const error = await refused(t, { 'jwt.secret': SECRET }, { packages: [], components: [] })
  t.match(error, { code: 'LEAVEN_SECURITY_JOSE_MISSING', action: 'npm install jose' })
})

t.test('a route that asks for auth while it is off stops start-up', async (t) => {
  const code = 'LEAVEN_ROUTE_UNGUARDED'
  const waysOf = (auth) => {
    const routes = (route) => ({ get: route.get('/vault', { auth }, () => 'gold') })
    const plugin = (fastify) =>
      fastify.register(async (child) => child.get('/vault', { config: { auth } }, () => 'gold'))
    return [
      { components: [controller({ name: 'vault', routes })] },
      { starters: [starter({ name: 'vault', plugin })] },
    ]
  }
  for (const options of ['required', 'optional', { roles: ['admin'] }].flatMap(waysOf)) {
    t.match(await failureOf(t, options), { code, message: /vault/ })
  }
  for (const options of waysOf('public'))
    t.equal(await statusOf(await appFor(t, options), '/vault'), 200)
  t.match(await refused(t, undefined, { exclude: ['security'] }), { code })
})

t.test('a short secret stops start-up, whatever it reads like, and is not shown', async (t) => {
  for (const secret of ['', 'off', 'false', 'x'.repeat(31)]) {
    const error = await refused(t, { 'jwt.secret': secret })
    t.match(error, { code: 'LEAVEN_SECURITY_KEY_WEAK', message: /jwt\.secret .* 32 bytes/ })
    t.notMatch(error.message, /xxx/)
  }
  const error = await refused(t, { 'jwt.secret': SECRET, 'jwt.jws-algorithms': 'HS512' })
  t.match(error.message, /HS512 needs at least 64 bytes/)
})

t.test('random-secret makes up a key with a warning, unless there is one', async (t) => {
  const [one, other] = [
    await secured(t, { 'jwt.random-secret': true }),
    await secured(t, { 'jwt.random-secret': true }),
  ]
  const token = (await one.get(Tokens)).issue({ subject: 'ada' })
  t.equal(await statusOf(one, '/private', token), 200)
  t.equal(await statusOf(other, '/private', token), 401)
  t.match(warningsOf(one), /random key/)

  const keyed = await secured(t, { 'jwt.random-secret': true, 'jwt.secret': SECRET })
  t.equal(await statusOf(keyed, '/private', sign()), 200)
  t.equal(warningsOf(keyed), '')
})

t.test('a program that serves nothing can still issue tokens', async (t) => {
  const properties = { 'leaven.main.web-application-type': 'none' }
  const tokens = await (await secured(t, undefined, { properties, components: [] })).get(Tokens)
  t.match(await tokens.verify(await tokens.issue({ subject: 'job' })), { subject: 'job' })
})
