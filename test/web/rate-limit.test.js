import { bean } from 'leaven'
import { RateLimitStore } from 'leaven/web'
import t from 'tap'
import { failureOf } from '../support/app.js'
import { hello, serve, shop } from './serve.js'

const routes = (route) => ({
  ...hello(route),
  other: route.get('/other', () => 'Other'),
  login: route.get('/login', { rateLimit: { max: 1, timeWindow: '1h' } }, () => 'Welcome'),
  free: route.get('/free', { rateLimit: false }, () => 'Free'),
})
const limited = (t, settings, options) =>
  serve(t, routes, {
    properties: { 'leaven.web.rate-limit': { max: 2, 'time-window': '1h', ...settings } },
    ...options,
  })
const store = (increment) =>
  bean({ provides: RateLimitStore, lazy: true, create: () => ({ increment }) })

async function statuses(app, urls, request) {
  const found = []
  for (const url of urls) found.push((await app.inject({ url, ...request })).statusCode)
  return found
}

t.test('a client over the limit gets a 429 problem, and others do not', async (t) => {
  const app = await limited(t, { 'allow-list': '10.0.0.9' })
  t.strictSame(await statuses(app, ['/hello', '/other', '/hello', '/free']), [200, 200, 429, 200])
  const refusal = await app.inject({ url: '/hello', headers: { 'x-forwarded-for': '10.0.0.1' } })
  t.match(refusal.headers, { 'content-type': /problem\+json/, 'retry-after': /^3\d{3}$/ })
  t.match(refusal.json(), { status: 429, detail: /try again in/ })
  t.strictSame(await statuses(app, ['/hello'], { remoteAddress: '10.0.0.1' }), [200])
  t.notOk(
    (await statuses(app, Array(3).fill('/hello'), { remoteAddress: '10.0.0.9' })).includes(429),
  )
})

t.test('a route with its own limit has its own count, in memory and in a store', async (t) => {
  const counts = new Map()
  const increment = async (key, windowMs) => {
    counts.set(key, (counts.get(key) ?? 0) + 1)
    return { count: counts.get(key), remainingMs: windowMs }
  }
  for (const components of [[], [store(increment)]]) {
    const app = await limited(t, {}, { components })
    const urls = ['/login', '/login', '/hello', '/hello', '/hello']
    t.strictSame(await statuses(app, urls), [200, 429, 200, 200, 429])
  }
  t.strictSame(Object.fromEntries(counts), { '127.0.0.1 GET /login': 2, '127.0.0.1': 3 })
})

t.test('a store that fails lets requests pass, and is logged once', async (t) => {
  const app = await limited(t, {}, { components: [store(() => Promise.reject(new Error('down')))] })
  t.strictSame(await statuses(app, Array(3).fill('/hello')), [200, 200, 200])
  t.equal(app.logs.filter(({ err }) => err?.message === 'down').length, 1)
})

t.test('while it is off, nothing is limited and the store is not created', async (t) => {
  const unused = bean({ provides: RateLimitStore, lazy: true, create: () => t.fail('created') })
  const app = await limited(t, { enabled: false }, { components: [unused] })
  t.strictSame(await statuses(app, Array(3).fill('/login')), [200, 200, 200])
})

t.test('a limit that would not limit is refused', async (t) => {
  const bad = (route) => ({
    a: route.get('/', { rateLimit: { max: 1, timeWindow: 'soon' } }, () => ''),
  })
  t.match(await failureOf(t, shop(bad)), { code: 'LEAVEN_ROUTE_INVALID', message: /'shop\.a'/ })
  await t.rejects(limited(t, { 'time-window': 0 }), { code: 'LEAVEN_WEB_SETTING_INVALID' })
})
