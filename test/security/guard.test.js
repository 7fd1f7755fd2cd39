import { once } from 'node:events'
import { request } from 'node:http'
import cors from '@fastify/cors'
import Fastify from 'fastify'
import { bean, leavenPlugin, starter } from 'leaven'
import { Tokens } from 'leaven/security'
import { controller } from 'leaven/web'
import t from 'tap'
import { project } from '../support/folders.js'
import { call, doors, refused, SECRET, secured, sign, statusOf } from './secured.js'

const plain = (plugin, order = 0) => starter({ name: `plain${order}`, order, plugin })
const ok = async () => 'ok'

/** Over a socket, where nothing tidies the path, and without ending the request. */
async function head(t, app, options) {
  const sent = request(app.url, options).on('error', () => {})
  t.teardown(() => sent.destroy())
  sent.flushHeaders()
  const [response] = await once(sent, 'response')
  sent.destroy()
  return response
}

t.test('each kind of route answers each kind of caller', async (t) => {
  const app = await secured(t)
  const callers = [undefined, 'nonsense', sign(), sign({ roles: ['editor'] })]
  const answers = (url) => Promise.all(callers.map((token) => statusOf(app, url, token)))
  t.same(await answers('/private'), [401, 401, 200, 200])
  t.same(await answers('/public'), [200, 200, 200, 200])
  t.same(await answers('/optional'), [200, 401, 200, 200])
  t.same(await answers('/staff'), [401, 401, 403, 200])
  t.same(await answers('/nowhere'), [404, 404, 404, 404])
  t.equal((await app.inject({ method: 'HEAD', url: '/private' })).statusCode, 401)
  for (const url of ['/public', '/optional']) {
    t.equal((await call(app, url, sign())).json().subject, 'ada')
    t.equal((await call(app, url)).json().subject, null)
  }
})

t.test('a refusal is a problem document with a challenge', async (t) => {
  const app = await secured(t)
  const refusal = async (...request) => {
    const response = await call(app, ...request)
    return [response.json().detail, response.headers['www-authenticate']]
  }
  t.same(await refusal('/private'), ['The token is missing', 'Bearer'])
  t.same(await refusal('/private', sign({ exp: 1 })), [
    'The token has expired',
    'Bearer error="invalid_token"',
  ])
  t.match(await refusal('/staff', sign()), [/role/, 'Bearer error="insufficient_scope"'])
})

t.test('the scheme is a property, and is read in any case', async (t) => {
  const app = await secured(t, { 'jwt.secret': SECRET, scheme: 'Token' })
  t.equal(await statusOf(app, '/private', sign(), 'tOKEN'), 200)
  t.equal((await call(app, '/private', sign(), 'Bearer')).headers['www-authenticate'], 'Token')
  t.equal(await statusOf(app, '/private', sign(), 'Tokens'), 401)
})

t.test('401 and 403 come before the body is read', async (t) => {
  const config = { auth: { roles: ['admin'] } }
  const starters = [plain((fastify) => fastify.post('/upload', { config }, ok))]
  const app = await secured(t, undefined, { starters, listen: true })
  const statusWith = async (extra) => {
    const headers = { 'content-type': 'application/json', 'content-length': 1000, ...extra }
    return (await head(t, app, { method: 'POST', path: '/upload', headers })).statusCode
  }
  t.equal(await statusWith({}), 401)
  t.equal(await statusWith({ authorization: `Bearer ${await sign()}` }), 403)
})

for (const order of [-1e9, 1e9]) {
  const place = order < 0 ? 'before' : 'after'

  t.test(`the routes of a plain plugin that comes ${place} it are covered`, async (t) => {
    const plugin = async (fastify) => {
      fastify.get('/top', async ({ principal }) => principal.subject)
      fastify.get('/open', { config: { auth: 'public' } }, ok)
      await fastify.register(async (child) => child.get('/nested', ok), { prefix: '/child' })
    }
    const app = await secured(t, undefined, { starters: [plain(plugin, order)] })
    t.equal(await statusOf(app, '/top'), 401)
    t.equal(await statusOf(app, '/child/nested'), 401)
    t.equal(await statusOf(app, '/open'), 200)
    t.equal((await call(app, '/top', sign())).body, 'ada')
  })

  t.test(`CORS that comes ${place} it answers preflights, and marks refusals`, async (t) => {
    const origin = 'https://shop.example.test'
    const starters = [plain((fastify) => fastify.register(cors, { origin }), order)]
    const app = await secured(t, undefined, { starters })
    const headers = { origin, 'access-control-request-method': 'GET' }
    t.equal((await app.inject({ method: 'OPTIONS', url: '/private', headers })).statusCode, 204)
    t.match(await app.inject({ url: '/private', headers }), {
      statusCode: 401,
      headers: { 'access-control-allow-origin': origin },
    })
  })
}

t.test("a route for OPTIONS is not opened by a preflight's headers", async (t) => {
  const starters = [plain((fastify) => fastify.options('/facts', ok))]
  const app = await secured(t, undefined, { starters })
  const headers = { origin: 'https://shop.example.test', 'access-control-request-method': 'GET' }
  t.equal((await app.inject({ method: 'OPTIONS', url: '/facts', headers })).statusCode, 401)
})

t.test('public paths go by the matched route, and give way to its auth', async (t) => {
  const routes = plain((fastify) => {
    const urls = '/docs /docs/a/b /docsy /users/:id /users/:id/mail /items/:id /files/* /any/*'
    for (const url of urls.split(' ')) fastify.get(url, ok)
    fastify.get('/docs/drafts', { config: { auth: 'required' } }, ok)
    fastify.get('/docs/vault/*', { config: { auth: 'required' } }, ok)
  })
  const paths = '/docs/**, /users/*, /items/new, /files/open/**, /files/*.css, /any/*'
  const security = { 'jwt.secret': SECRET, 'public-paths': paths }
  const app = await secured(t, security, { starters: [routes], listen: true })
  const expected = {
    200: '/docs /docs/ /docs/a/b /%64ocs /users/7 /files/open/a/b /files/site.css /any/one',
    401: `/docsy /docs/drafts /docs/vault/a /users/7/mail /items/new /%70rivate /private?/docs
      /files/closed /files/a/site.css /any/one/two /files/open/../closed /files/open/%2e%2e/closed
      /files/open/..%2fclosed /files/open/%252e%252e/closed /files/open/..%5cclosed`,
  }
  for (const [status, list] of Object.entries(expected)) {
    for (const path of list.split(/\s+/)) {
      t.equal((await head(t, app, { path })).statusCode, Number(status), path)
    }
  }
})

t.test('static files are covered, and public paths lie below the context path', async (t) => {
  const files = { 'public/assets/site.css': 'p {}', 'public/report.txt': 'figures' }
  const security = { 'jwt.secret': SECRET, 'public-paths': '/assets/**' }
  const app = await secured(t, security, { files, properties: { 'server.context-path': '/shop' } })
  t.equal(await statusOf(app, '/shop/assets/site.css'), 200)
  t.equal(await statusOf(app, '/shop/report.txt'), 401)
  t.equal(await statusOf(app, '/shop/report.txt', sign()), 200)
  t.equal(await statusOf(app, '/shop/private'), 401)
  t.equal(await statusOf(app, '/shop/nowhere', sign()), 404)
})

t.test('a malformed rule stops start-up', async (t) => {
  const code = 'LEAVEN_SECURITY_RULE_INVALID'
  for (const auth of ['pubic', false, null, { roles: [] }, { roles: 'admin' }, { role: ['a'] }]) {
    const routes = (route) => ({ get: route.get('/odd', { auth }, ok) })
    const components = [controller({ name: 'odd', routes })]
    t.match(await refused(t, undefined, { components }), { code, message: '/odd' })
  }
  for (const path of ['docs', '/**/a', '/a**']) {
    t.match(await refused(t, { 'jwt.secret': SECRET, 'public-paths': path }), { code })
  }
})

t.test('an auth in a place that nothing reads stops start-up, on or off', async (t) => {
  const auth = { roles: ['admin'] }
  const vault = (own, options) =>
    controller({ name: 'vault', ...own, routes: (route) => ({ get: route.get('/', options, ok) }) })
  const plugin = (fastify) => void fastify.get('/vault', { auth }, ok)
  for (const options of [
    { components: [vault({ auth }, {})] },
    { components: [vault({}, { config: { auth } })] },
    { components: [], starters: [starter({ name: 'vault', plugin })] },
  ]) {
    for (const security of [{ 'jwt.secret': SECRET }, {}]) {
      t.match(await refused(t, security, options), {
        code: 'LEAVEN_ROUTE_UNGUARDED',
        message: /vault.* has an auth that nothing reads/,
      })
    }
  }
})

t.test('a verifier that fails in any way lets nobody in', async (t) => {
  const tokens = bean({ provides: Tokens, create: () => ({ verify: () => Promise.reject() }) })
  const app = await secured(t, undefined, { components: [doors, tokens] })
  t.equal(await statusOf(app, '/private', 'any'), 500)
})

t.test("inside a host, the host's own routes stay as they are", async (t) => {
  const host = Fastify()
  t.teardown(() => host.close())
  host.get('/before', ok)
  await host.register(leavenPlugin, {
    root: project(t, {}, ['jose']),
    env: {},
    components: [doors],
    properties: {
      'leaven.security.jwt.secret': SECRET,
      'leaven.main.banner-mode': 'off',
      'logging.level.root': 'off',
    },
  })
  host.get('/after', ok)
  t.equal(await statusOf(host, '/before'), 200)
  t.equal(await statusOf(host, '/after'), 200)
  t.equal(await statusOf(host, '/private'), 401)
  t.equal(await statusOf(host, '/private', sign()), 200)
})
