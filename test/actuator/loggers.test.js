import { bean, Logger } from 'leaven'
import t from 'tap'
import { ALL, managed, messagesOf, post, read, statusOf } from './managed.js'

const Orders = bean({ name: 'orders', inject: { logger: Logger }, create: ({ logger }) => logger })
const DEBUG = { configuredLevel: 'DEBUG' }
const appFor = (t, management, properties) =>
  managed(t, { ...ALL, ...management }, { components: [Orders], properties })
const levelOf = async (app) => (await read(app, 'loggers/orders')).effectiveLevel

t.test('loggers lists the levels, the loggers and the groups', async (t) => {
  const app = await appFor(
    t,
    {},
    { 'logging.group.shop': 'orders,web', 'logging.level.web': 'warn' },
  )
  const { levels, loggers, groups } = await read(app, 'loggers')
  t.same(levels, ['OFF', 'FATAL', 'ERROR', 'WARN', 'INFO', 'DEBUG', 'TRACE'])
  t.same(loggers.ROOT, { configuredLevel: 'INFO', effectiveLevel: 'INFO' })
  t.same(loggers.web, { configuredLevel: 'WARN', effectiveLevel: 'WARN' })
  t.same(loggers.orders, { effectiveLevel: 'INFO' })
  t.same(groups.shop, { members: ['orders', 'web'] })
  t.equal(await statusOf(app, 'loggers/nothing'), 404)
})

t.test('a POST changes what a bean logs, and an empty one changes it back', async (t) => {
  const app = await appFor(t)
  const logger = await app.get(Orders)
  logger.debug('before')
  t.equal((await post(app, 'loggers/orders', DEBUG)).statusCode, 204)
  logger.debug('during')
  t.equal((await post(app, 'loggers/orders', {})).statusCode, 204)
  logger.debug('after')
  t.same(messagesOf(app, 20), ['during'])
  t.ok(messagesOf(app, 30).includes("The level of 'orders' is set to debug"))
})

t.test('the level of ROOT or of a group reaches its loggers', async (t) => {
  const app = await appFor(t, {}, { 'logging.group.shop': 'orders' })
  await post(app, 'loggers/ROOT', { configuredLevel: 'error' })
  t.equal(await levelOf(app), 'ERROR')
  await post(app, 'loggers/shop', DEBUG)
  t.equal(await levelOf(app), 'DEBUG')
})

t.test('a bad request says what to send, and changes nothing', async (t) => {
  const app = await appFor(t, {}, { 'logging.level.orders': 'warn' })
  for (const body of [
    { configuredLevel: 'LOUD' },
    { level: 'DEBUG' },
    { configuredLevel: 3 },
    [],
  ]) {
    t.match((await post(app, 'loggers/orders', body)).json(), { status: 400, detail: /one of OFF/ })
  }
  t.equal((await post(app, 'loggers', DEBUG)).statusCode, 400)
  t.equal((await post(app, 'loggers/two%0Alines', DEBUG)).statusCode, 400)
  for (const type of ['text/plain', 'application/x-www-form-urlencoded']) {
    const response = await post(app, 'loggers/orders', JSON.stringify(DEBUG), {
      'content-type': type,
    })
    t.equal(response.statusCode, 415, type)
  }
  t.equal(await levelOf(app), 'WARN')
})

t.test("only tools and the application's own pages may change a level", async (t) => {
  const app = await appFor(t, { 'endpoints.web.allowed-hosts': 'Shop.test' })
  for (const [status, headers] of [
    [403, { 'sec-fetch-site': 'cross-site', origin: 'https://other.test' }],
    [403, { 'sec-fetch-site': 'same-site', origin: 'http://localhost:3000' }],
    [403, { host: 'localhost:8080', origin: 'http://localhost:3000' }],
    [403, { origin: 'null' }],
    // Any site can point its own name at this server.
    [403, { host: 'other.test:8080', origin: 'http://other.test:8080' }],
    [204, { host: 'shop.test:8080', origin: 'http://shop.test:8080' }],
    [204, { host: '[::1]:8080', origin: 'http://[::1]:8080' }],
    [204, { 'sec-fetch-site': 'same-origin', origin: 'https://behind-a-proxy.test' }],
    [204, { 'content-type': 'application/vnd.spring-boot.actuator.v3+json' }],
  ]) {
    const response = await post(app, 'loggers/orders', DEBUG, headers)
    const expected = [status, status === 204 ? 'DEBUG' : 'INFO']
    t.same([response.statusCode, await levelOf(app)], expected, JSON.stringify(headers))
    await post(app, 'loggers/orders')
  }
})

t.test("only so many names that are no logger's can have a level", async (t) => {
  const app = await appFor(t)
  const set = async (name, body = DEBUG) => (await post(app, `loggers/${name}`, body)).statusCode
  for (let count = 0; count < 1000; count++) await set(`n${count}`)
  t.same([await set('more'), await set('orders'), await set('n1')], [409, 204, 204])
  t.same([await set('n1', {}), await set('more')], [204, 204])
})
