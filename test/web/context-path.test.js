import { starter } from 'leaven'
import t from 'tap'
import { failureOf } from '../support/app.js'
import { serve } from './serve.js'

const routes = (route) => ({
  home: route.get('/', ({ query }) => `Home ${query.q}`),
  hello: route.get('/hello', ({ server }) => `Hello from ${server.contextPath}`),
})

t.test('the context path is put before controllers, plugins, the actuator and files', async (t) => {
  const plugin = (fastify) => fastify.get('/ping', () => 'pong')
  const app = await serve(t, routes, {
    properties: { 'server.servlet.context-path': '/api/' },
    starters: [starter({ name: 'ping', plugin })],
    files: { 'public/a.txt': 'A' },
  })
  for (const [url, body] of [
    ['/api?q=1', 'Home 1'],
    ['/api/?q=2', 'Home 2'],
    ['/api/hello/', 'Hello from /api'],
    ['/api/ping', 'pong'],
    ['/api/a.txt', 'A'],
    ['/api/actuator/health', '"UP"'],
  ]) {
    t.match((await app.inject(url)).body, body, url)
  }
  for (const url of [
    '/',
    '/hello',
    '/apihello',
    '/ping',
    '/a.txt',
    '/actuator/health',
    '/api/no',
  ]) {
    t.match((await app.inject(url)).json(), { status: 404, instance: url }, url)
  }
  t.equal((await app.inject({ method: 'POST', url: '/api/hello' })).headers.allow, 'GET, HEAD')
})

t.test('a wildcard route does not reach outside the context path', async (t) => {
  const app = await serve(t, (route) => ({ any: route.get('/*', () => 'Anything') }), {
    env: { SERVER_CONTEXT_PATH: 'shop/v1' },
  })
  t.equal((await app.inject('/shop/v1/x')).body, 'Anything')
  t.equal((await app.inject('/shop/x')).statusCode, 404)
})

t.test('a context path that is not a plain path is refused', async (t) => {
  for (const path of ['/a?b', '/:tenant', '/..', 'https://example.com/api']) {
    const error = await failureOf(t, { properties: { 'server.context-path': path } })
    t.match(error, { code: 'LEAVEN_WEB_SETTING_INVALID', message: path })
  }
})
