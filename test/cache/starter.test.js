import { once } from 'node:events'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { all, bean, HealthIndicator, Meters } from 'leaven'
import { Caches, Redis } from 'leaven/cache'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

const needs = (key) => bean({ name: 'shop', inject: { key }, create: () => ({}) })

/** A server on loopback that gives one answer to each command, or hangs up. */
async function fakeRedis(t, answer) {
  const server = createServer((socket) => {
    socket.on('error', () => {})
    if (!answer) socket.destroy()
    socket.on('data', (data) => socket.write(answer.repeat(String(data).match(/^\*\d/gm).length)))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => void server.close())
  return server.address().port
}

t.test('it is off when excluded', async (t) => {
  const error = await failureOf(t, { exclude: ['cache'], components: [needs(Caches)] })
  t.match(error, { code: 'LEAVEN_BEAN_MISSING', message: /Starter 'cache' would/ })
})

t.test('it is on by default, and creates nothing until a cache is wanted', async (t) => {
  const app = await appFor(t)
  const exists = () => app.describe().beans.find(({ name }) => name === 'caches').durationMs >= 0
  t.notOk(exists())
  t.equal((await app.get(Caches)).named('tags').store.target, 'memory')
  t.ok(exists())
  t.notOk((await app.get(all(HealthIndicator))).some(({ name }) => name === 'redis'))
})

t.test('it takes limits for all caches and for one, from the environment too', async (t) => {
  const app = await appFor(t, {
    files: { 'application.yml': 'spring.cache: { redis.time-to-live: 1h, max-size: 50 }' },
    env: { LEAVEN_CACHE_CACHES_USER_NAMES_TTL: '5s', LEAVEN_CACHE_CACHES_TAGS_MAX_SIZE: '2' },
  })
  const caches = await app.get(Caches)
  t.has(caches.named('other').limits, { timeToLive: 3_600_000, maxSize: 50 })
  t.has(caches.named('userNames').limits, { timeToLive: 5000, maxSize: 50 })
  t.has(caches.named('tags').limits, { timeToLive: 3_600_000, maxSize: 2 })
})

t.test("it backs off for the application's own Caches", async (t) => {
  const own = { named: () => ({}) }
  const app = await appFor(t, { components: [bean({ provides: Caches, create: () => own })] })
  t.equal(await app.get(Caches), own)
})

t.test('a bad limit stops start-up, although no cache is used yet', async (t) => {
  const error = await failureOf(t, { properties: { 'leaven.cache.caches.tags.max-size': 0 } })
  t.match(error, { code: 'LEAVEN_CONFIG_INVALID', message: 'leaven.cache.caches.tags.max-size' })
})

t.test('the type none keeps nothing, and the type redis needs a server', async (t) => {
  const app = await appFor(t, { properties: { 'spring.cache.type': 'none' } })
  const cache = (await app.get(Caches)).named('tags')
  t.equal(await cache.getOrLoad('k', () => 1), 1)
  t.equal(await cache.getOrLoad('k', () => 2), 2)
  const properties = { 'leaven.cache.type': 'redis' }
  t.has(await failureOf(t, { properties, components: [needs(Caches)] }), {
    code: 'LEAVEN_REDIS_MISSING',
  })
})

t.test('an empty URL means memory, and a missing client says what to set', async (t) => {
  const properties = { 'leaven.redis.url': '', 'spring.data.redis.host': '127.0.0.1' }
  t.match(await failureOf(t, { properties, components: [needs(Redis)] }), {
    code: 'LEAVEN_BEAN_MISSING',
    action: /leaven\.redis\.url/,
  })
})

t.test("the client follows the URL, then Spring's single properties", async (t) => {
  const port = await fakeRedis(t)
  const spring = { host: '127.0.0.1', port, username: 'ada', password: 'single', database: 2 }
  const single = Object.entries(spring).map(([key, value]) => [`spring.data.redis.${key}`, value])
  const cases = [
    [undefined, { host: '127.0.0.1', port, username: 'ada', password: 'single', db: 2 }],
    [`redis://bob:p%40ss@127.0.0.1:${port}/5`, { username: 'bob', password: 'p@ss', db: 5 }],
    [`redis://only@127.0.0.1:${port}`, { username: 'ada', password: 'only', db: 2 }],
    [`rediss://127.0.0.1:${port}/`, { tls: Object, password: 'single' }],
  ]
  for (const [url, expected] of cases) {
    const properties = Object.fromEntries([...single, ...(url ? [['leaven.redis.url', url]] : [])])
    const app = await appFor(t, { properties })
    t.match((await app.get(Redis)).options, expected)
    await app.close()
  }
})

t.test('a bad URL stops start-up, and its password is not shown', async (t) => {
  const urls = ['127.0.0.1:1', 'redis://:hun/ter2@127.0.0.1:1', 'redis://:hun%ter2@127.0.0.1:1']
  for (const url of [...urls, 'redis://127.0.0.1:1/main', 'redis://127.0.0.1:1?password=hunter2']) {
    const error = await failureOf(t, { properties: { 'leaven.redis.url': url } })
    t.equal(error.code, 'LEAVEN_REDIS_URL_INVALID')
    t.notMatch(error.message, /ter2/)
  }
})

t.test('a server that refuses the password stops start-up', async (t) => {
  const port = await fakeRedis(t, '-WRONGPASS invalid username-password pair\r\n')
  const properties = {
    'leaven.redis.url': `redis://:hunter2@127.0.0.1:${port}`,
    'leaven.redis.timeout': '30s',
    'leaven.redis.connect-timeout': '30s',
  }
  const error = await failureOf(t, { properties })
  t.match(error, { code: 'LEAVEN_REDIS_REFUSED', message: `127.0.0.1:${port}` })
  t.notMatch(error.message, /hunter2/)
})

t.test('a process without a server ends by itself while Redis is down', async (t) => {
  const main = "import { run } from 'leaven'\nawait run(import.meta.url)"
  const env = {
    LEAVEN_MAIN_WEB_APPLICATION_TYPE: 'none',
    LEAVEN_REDIS_URL: `redis://127.0.0.1:${await fakeRedis(t)}`,
  }
  const root = project(t, { 'main.js': main }, ['ioredis'])
  t.match(await spawnNode(t, join(root, 'main.js'), { env }).exited, {
    code: 0,
    stdout: /out of reach/,
  })
})

t.test('hits and misses are offered as metrics', async (t) => {
  const app = await appFor(t)
  const cache = (await app.get(Caches)).named('tags')
  for (let read = 0; read < 3; read++) await cache.getOrLoad('k', () => 1)
  const meter = (await app.get(all(Meters))).flat().find(({ name }) => name === 'cache.gets')
  t.strictSame(meter.read(), [
    { tags: { cache: 'tags', result: 'hit' }, value: 2 },
    { tags: { cache: 'tags', result: 'miss' }, value: 1 },
  ])
})
