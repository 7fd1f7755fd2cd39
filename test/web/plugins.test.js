import { gunzipSync } from 'node:zlib'
import t from 'tap'
import { failureOf } from '../support/app.js'
import { hello, rawClient, serve } from './serve.js'

const web = (t, settings, options) =>
  serve(t, hello, { properties: { 'leaven.web': settings }, ...options })
const preflight = (app, origin) =>
  app.inject({
    method: 'OPTIONS',
    url: '/hello',
    headers: {
      origin,
      'access-control-request-method': 'PUT',
      'access-control-request-headers': 'x-a',
    },
  })
const allowed = async (app, origin) =>
  (await preflight(app, origin)).headers['access-control-allow-origin']

t.test('CORS is off until origins are listed, and then admits only those', async (t) => {
  t.equal(await allowed(await web(t, { 'cors.max-age': '1m' }), 'https://a.example'), undefined)
  t.equal(await allowed(await web(t, { 'cors.allowed-origins': '*' }), 'https://a.example'), '*')
  const app = await web(t, {
    cors: {
      'allowed-origins': 'https://A.example/',
      'allowed-origin-patterns': ['https://*.shop.example', 'http://localhost:[*]'],
      'allow-credentials': true,
    },
  })
  for (const origin of ['https://a.example', 'https://eu.shop.example', 'http://localhost:5173']) {
    t.equal(await allowed(app, origin), origin)
  }
  for (const origin of [
    'null',
    'http://a.example',
    'https://myshop.example',
    'https://eu.shop.example.net',
  ]) {
    t.equal(await allowed(app, origin), undefined, origin)
  }
  t.match((await preflight(app, 'https://a.example')).headers, {
    'access-control-allow-credentials': 'true',
    'access-control-allow-methods': /PUT/,
    'access-control-allow-headers': 'x-a',
    'access-control-max-age': '1800',
  })
})

t.test(
  'with CORS, a preflight needs no token, and a refusal can be read by the page',
  async (t) => {
    const app = await serve(t, hello, {
      packages: ['jose'],
      properties: {
        'leaven.web.cors.allowed-origins': '*',
        'leaven.security.jwt.random-secret': true,
      },
    })
    t.equal((await preflight(app, 'https://a.example')).statusCode, 204)
    const { statusCode, headers } = await app.inject({
      url: '/hello',
      headers: { origin: 'https://a.example' },
    })
    t.strictSame([statusCode, headers['access-control-allow-origin']], [401, '*'])
  },
)

t.test('with CORS, 404 and 405 stay what they were', async (t) => {
  const app = await web(t, { 'cors.allowed-origins': '*' })
  t.equal((await app.inject('/nowhere')).statusCode, 404)
  t.match((await app.inject({ method: 'OPTIONS', url: '/hello' })).json(), { status: 405 })
})

t.test('a wildcard with credentials is refused, as is what could never match', async (t) => {
  for (const cors of [
    { 'allowed-origins': 'https://a.example,*', 'allow-credentials': true },
    { 'allowed-origin-patterns': '*', 'allow-credentials': true },
    { 'allowed-origin-patterns': 'https://*', 'allow-credentials': true },
    { 'allowed-origin-patterns': 'https://*.com' },
    { 'allowed-origins': 'a.example' },
    { 'allowed-origins': 'https://a.example/app' },
  ]) {
    await t.rejects(web(t, { cors }), { code: 'LEAVEN_WEB_SETTING_INVALID' })
  }
})

t.test('security headers are off, on, and configured, for errors too', async (t) => {
  const headers = async (settings, url = '/hello') =>
    (await (await web(t, { 'security-headers': settings })).inject(url)).headers
  t.notOk((await headers({ enabled: false }))['x-content-type-options'])
  t.match(await headers({ enabled: true }, '/nowhere'), {
    'x-content-type-options': 'nosniff',
    'strict-transport-security': /^max-age=31536000/,
    'content-security-policy': /^default-src 'self'(?!.*upgrade)/,
  })
  const own = {
    'content-security-policy': "default-src\n 'none'",
    'hsts-max-age': 0,
    'frame-options': 'deny',
  }
  const custom = await headers({ enabled: true, ...own })
  t.hasStrict(custom, {
    'content-security-policy': "default-src 'none'",
    'x-frame-options': 'DENY',
  })
  t.notOk(custom['strict-transport-security'])
})

t.test('compression takes the listed types from the minimum size up', async (t) => {
  const routes = (route) => ({
    text: route.get('/text', ({ query }, reply) =>
      reply.type(query.type).send('x'.repeat(query.size)),
    ),
  })
  const files = { 'public/small.css': 'a{}', 'public/large.css': 'a{}'.repeat(999) }
  const app = await serve(t, routes, { files, properties: { 'server.compression.enabled': true } })
  const get = (url, from = app) => from.inject({ url, headers: { 'accept-encoding': 'gzip' } })
  const large = '/text?type=text/plain&size=2048'
  t.equal(gunzipSync((await get(large)).rawPayload).toString(), 'x'.repeat(2048))
  t.equal((await get('/large.css')).headers['content-encoding'], 'gzip')
  for (const url of [
    '/text?type=text/plain&size=2047',
    '/text?type=text/csv&size=9999',
    '/small.css',
  ]) {
    t.equal((await get(url)).headers['content-encoding'], undefined, url)
  }
  t.equal((await get(large, await serve(t, routes))).headers['content-encoding'], undefined)
})

const files = {
  'application.yml': 'secret: hunter2',
  'public/index.html': 'Home',
  'public/hello': 'The file',
  'public/docs/index.html': 'Docs',
  'public/100% é?.txt': 'Odd',
  'public/.env': 'hunter2',
  'public/.git/config': 'hunter2',
  'public/.well-known/security.txt': 'Contact',
}

t.test('files are served from public/, after the routes', async (t) => {
  const app = await web(t, { 'static.max-age': '1h' }, { files })
  for (const [url, body] of [
    ['/', 'Home'],
    ['/hello', 'Hello'],
    ['/docs', 'Docs'],
    ['/docs/', 'Docs'],
    ['/index.html/', 'Home'],
    [`/${encodeURIComponent('100% é?.txt')}`, 'Odd'],
    ['/.well-known/security.txt', 'Contact'],
  ]) {
    t.equal((await app.inject(url)).body, body, url)
  }
  const { headers } = await app.inject('/')
  t.match(headers, { 'content-type': 'text/html; charset=utf-8', 'cache-control': /max-age=3600/ })
  t.equal(
    (await app.inject({ url: '/', headers: { 'if-none-match': headers.etag } })).statusCode,
    304,
  )
  for (const method of ['GET', 'POST']) {
    t.match((await app.inject({ method, url: '/nowhere' })).json(), { status: 404 })
  }
})

t.test('hidden files, and files outside the folder, are not served', async (t) => {
  const { url } = await web(t, { 'static.enabled': true }, { files, listen: true })
  const outside = ['..', '%2e%2e', 'docs/../..', '.well-known/../..'].map(
    (up) => `/${up}/application.yml`,
  )
  for (const path of [
    '/.env',
    '/%2eenv',
    '/.git/config',
    '/..%2fapplication.yml',
    '/a%00',
    ...outside,
  ]) {
    const client = await rawClient(t, url, `GET ${path} HTTP/1.0\r\n\r\n`)
    t.match(await client.closed, /^HTTP\/1.1 40[034] [^]*problem\+json(?![^]*hunter2)/, path)
  }
})

t.test('the folder can be moved or switched off, and a wrong one is refused', async (t) => {
  t.equal(
    (await (await web(t, { 'static.location': 'public/docs' }, { files })).inject('/')).body,
    'Docs',
  )
  t.equal(
    (await (await web(t, { 'static.enabled': false }, { files })).inject('/')).statusCode,
    404,
  )
  for (const location of ['nowhere', '.', '..']) {
    const error = await failureOf(t, { properties: { 'leaven.web.static.location': location } })
    t.equal(error.code, 'LEAVEN_WEB_SETTING_INVALID')
  }
})
