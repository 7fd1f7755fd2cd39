import { join } from 'node:path'
import { Redis as Client } from 'ioredis'
import { all, bean, HealthIndicator } from 'leaven'
import { Caches, Redis } from 'leaven/cache'
import { RateLimitStore } from 'leaven/web'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { project } from '../support/folders.js'
import { eventually, spawnNode } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'
import { needsRedis, REDIS_PORT, redisFor } from '../support/redis.js'
import { slowLoader } from './slow-loader.js'

const test = (name, body) => t.test(name, needsRedis, (t) => body(t, redisFor(t)))

async function instance(t, properties, components) {
  const app = await appFor(t, { properties, components })
  const indicator = (await app.get(all(HealthIndicator))).find(({ name }) => name === 'redis')
  const health = () => indicator.check(new AbortController().signal)
  const becomes = (status) => eventually(async () => (await health()).status === status)
  return { app, cache: (await app.get(Caches)).named('tags'), health, becomes }
}

async function behindProxy(t, redis, { mode = 'open', ...properties } = {}) {
  const proxy = Object.assign(await faultProxy(t, REDIS_PORT), { mode })
  const it = await instance(t, { ...redis.properties(proxy.port), ...properties })
  const goDown = () => ((proxy.mode = 'refuse'), proxy.cut(), it.becomes('DOWN'))
  const comeBack = () => ((proxy.mode = 'open'), it.becomes('UP'))
  return { ...it, proxy, goDown, comeBack }
}

test('entries are stored in the documented format, and every key expires', async (t, redis) => {
  const { cache } = await instance(t, redis.properties())
  await cache.set('all', { at: new Date(0), id: 5n, names: ['a'] })
  const load = await slowLoader(cache, 'popular')
  const index = `${redis.name}:cache:v1:{tags}`
  t.strictSame(await redis.keys(), [index, `${index}:claims`, `${index}:entry:all`])
  t.equal(
    await redis.client.get(`${index}:entry:all`),
    '{"at":{"$":"date","v":"1970-01-01T00:00:00.000Z"},"id":{"$":"bigint","v":"5"},"names":["a"]}',
  )
  for (const key of await redis.keys()) t.ok((await redis.client.pttl(key)) > 0, key)
  await load.finish(undefined)
  await cache.clear()
  t.strictSame(await redis.keys(), [])
})

test('clears that overlap free every entry', async (t, redis) => {
  const { cache } = await instance(t, redis.properties())
  const fill = (from) => Array.from({ length: 1200 }, (_, key) => cache.set(from + key, 1))
  await Promise.all([...fill(0), cache.clear(), ...fill(100), cache.clear()])
  t.strictSame(await redis.keys(), [])
})

test('instances share entries, and other applications do not', async (t, redis) => {
  const [a, b] = [await instance(t, redis.properties()), await instance(t, redis.properties())]
  const other = await instance(t, redisFor(t).properties())
  await a.cache.set('k', 1)
  t.equal(await other.cache.get('k'), undefined)
  await other.cache.clear()
  t.equal(await b.cache.get('k'), 1)
})

test('a load does not undo a delete or a clear by another instance', async (t, redis) => {
  const [a, b] = [await instance(t, redis.properties()), await instance(t, redis.properties())]
  for (const change of [() => b.cache.delete('k'), () => b.cache.clear()]) {
    const load = await slowLoader(a.cache, 'k')
    await change()
    await load.finish('old')
    t.equal(await b.cache.get('k'), undefined)
  }
  const load = await slowLoader(a.cache, 'k')
  await b.cache.delete('k')
  t.equal(await a.cache.getOrLoad('k', () => 'new'), 'new', 'a later caller does not join it')
  await load.finish('old')
  t.equal(await b.cache.get('k'), 'new')
})

test('an entry that cannot be read is a miss, and is replaced', async (t, redis) => {
  const { cache } = await instance(t, redis.properties())
  for (const text of ['{"cut', '{"$":"from-the-future"}']) {
    await cache.set('k', 0)
    await redis.client.set(`${redis.name}:cache:v1:{tags}:entry:k`, text)
    t.equal(await cache.getOrLoad('k', () => 1), 1)
    await cache.getOrLoad('k', () => 2)
    t.equal(await cache.get('k'), 2)
  }
})

test('while Redis is down loaders answer and health says so, and it recovers', async (t, redis) => {
  const { app, cache, health, goDown, comeBack } = await behindProxy(t, redis)
  await cache.set('k', 'cached')
  t.match(await health(), { status: 'UP', details: { version: /^\d+\./ } })
  await goDown()
  let loads = 0
  const values = await Promise.all([1, 2, 3].map(() => cache.getOrLoad('k', () => ++loads)))
  t.strictSame([await cache.get('k'), ...values], [undefined, 1, 1, 1])
  await eventually(() => app.logs.some(({ msg }) => /out of reach/.test(msg)))
  await comeBack()
  t.equal(await cache.get('k'), 'cached')
  const news = app.logs.map(({ msg }) => /out of reach|is back\.$/.exec(msg)?.[0]).filter(Boolean)
  t.strictSame(news, ['out of reach', 'is back.'])
})

test('a Redis that stops answering is given up on, and it recovers', async (t, redis) => {
  const { cache, proxy, becomes, comeBack } = await behindProxy(t, redis, {
    'leaven.redis.timeout': 500,
  })
  await eventually(async () => (await cache.getOrLoad('k', () => 'cached'), cache.get('k')))
  proxy.mode = 'silent'
  t.equal(await cache.getOrLoad('k', () => 'loaded'), 'loaded')
  await becomes('DOWN')
  await comeBack()
  t.equal(await eventually(() => cache.get('k')), 'cached')
})

test('an application starts while Redis is down, and finds it later', async (t, redis) => {
  const { cache, health, comeBack } = await behindProxy(t, redis, { mode: 'refuse' })
  t.match(await health(), { status: 'DOWN', details: { error: String } })
  await comeBack()
  await cache.set('k', 1)
  t.equal(await cache.get('k'), 1)
})

test('changes made during an outage remove the outdated entries afterwards', async (t, redis) => {
  const [a, b] = [await behindProxy(t, redis), await instance(t, redis.properties())]
  const left = async () =>
    (await Promise.all(['x', 'y', 'z'].map((key) => b.cache.get(key)))).join('')
  const changes = [
    [() => Promise.all([a.cache.delete('x'), a.cache.set('y', 'new')]), 'z'],
    [() => a.cache.clear(), ''],
    [() => Promise.all(Array.from({ length: 1001 }, (_, key) => a.cache.delete(key))), ''],
  ]
  for (const [change, expected] of changes) {
    for (const key of 'xyz') await a.cache.set(key, key)
    await a.goDown()
    await change()
    t.equal(await left(), 'xyz')
    await a.comeBack()
    await t.resolves(eventually(async () => (await left()) === expected))
  }
})

test('the rate limit is counted together, and alone during an outage', async (t, redis) => {
  const [a, b] = [await behindProxy(t, redis), await instance(t, redis.properties())]
  const count = async ({ app }, key = 'ada', windowMs = 600_000) =>
    (await (await app.get(RateLimitStore)).increment(key, windowMs)).count
  t.strictSame(
    [await count(a), await count(b), await count(a), await count(b, 'bob')],
    [1, 2, 3, 1],
  )
  await count(a, 'brief', 50)
  await eventually(async () => (await count(a, 'brief', 50)) === 1)
  await a.goDown()
  t.strictSame([await count(a), await count(a)], [1, 2])
  await a.comeBack()
  t.equal(await count(a), 4)
})

test("the client is a bean, and the application's own takes its place", async (t, redis) => {
  const { app } = await instance(t, redis.properties())
  const client = await app.get(Redis)
  t.equal(await client.ping(), 'PONG')
  await app.close()
  await eventually(() => client.status === 'end')

  const own = bean({
    provides: Redis,
    create: () => new Client(REDIS_PORT, '127.0.0.1', { keyPrefix: `${redis.name}/` }),
    destroy: (client) => client.quit(),
  })
  const properties = {
    ...redis.properties(),
    'leaven.application.name': 'shop',
    'leaven.redis.url': '',
  }
  await (await instance(t, properties, [own])).cache.set('k', 1)
  t.equal(await redis.client.get(`${redis.name}/shop:cache:v1:{tags}:entry:k`), '1')
})

test('a process without a server does its work, and then ends by itself', async (t, redis) => {
  const main = `
    import { run } from 'leaven'
    import { Caches } from 'leaven/cache'
    const app = await run(import.meta.url)
    await (await app.get(Caches)).named('tags').set('k', 1)`
  const args = Object.entries(redis.properties()).map(([key, value]) => `--${key}=${value}`)
  args.push('--leaven.main.web-application-type=none')
  const root = project(t, { 'main.js': main }, ['ioredis'])
  t.has(await spawnNode(t, join(root, 'main.js'), { args }).exited, { code: 0, stderr: '' })
  t.equal(await redis.client.get(`${redis.name}:cache:v1:{tags}:entry:k`), '1')
})

test('a database that does not exist stops start-up, instead of becoming database 0', async (t, redis) => {
  const error = await failureOf(t, {
    properties: { ...redis.properties(), 'leaven.redis.database': 999_999 },
  })
  t.match(error, { code: 'LEAVEN_REDIS_REFUSED', message: 'out of range' })
})
