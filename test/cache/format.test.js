// Entries outlive releases. If a text here has to change, so does the version in the keys.
import { isDeepStrictEqual } from 'node:util'
import { Caches } from 'leaven/cache'
import { controller } from 'leaven/web'
import t from 'tap'
import { appFor } from '../support/app.js'
import { needsRedis, redisFor } from '../support/redis.js'

const VERSION_1 = [
  [{ a: [null, true, 1.5, 'é😀'] }, '{"a":[null,true,1.5,"é😀"]}'],
  [new Date(1), '{"$":"date","v":"1970-01-01T00:00:00.001Z"}'],
  [-(2n ** 64n), '{"$":"bigint","v":"-18446744073709551616"}'],
  [Number.NaN, '{"$":"number","v":"NaN"}'],
  [-Infinity, '{"$":"number","v":"-Infinity"}'],
  [-0, '{"$":"number","v":"-0"}'],
  [Buffer.from([0, 255]), '{"$":"buffer","v":"AP8="}'],
  [new Uint8Array([0, 255]), '{"$":"bytes","v":"AP8="}'],
  [new Set([1]), '{"$":"set","v":[1]}'],
  [new Map([[1, 2n]]), '{"$":"map","v":[[1,{"$":"bigint","v":"2"}]]}'],
  [{ $: 'date' }, '{"$":"object","v":[["$","date"]]}'],
  [[undefined], '[{"$":"undefined"}]'],
]

const test = (name, body) =>
  t.test(name, needsRedis, async (t) => {
    const redis = redisFor(t)
    const app = await appFor(t, { properties: redis.properties() })
    const cache = (await app.get(Caches)).named('tags')
    await body(t, { ...redis, cache, index: `${redis.name}:cache:v1:{tags}` })
  })

test('every type is written as version 1 has it', async (t, { cache, client, index }) => {
  for (const [value, text] of [...VERSION_1, [new Date(Number.NaN), '{"$":"date","v":null}']]) {
    await cache.set('a"\n', value)
    t.equal(await client.get(`${index}:entry:a\\"\\n`), text)
  }
})

test('entries of version 1 are read, if the index lists them', async (t, {
  cache,
  client,
  index,
}) => {
  for (const [key, [value, text]] of VERSION_1.entries()) {
    await client.set(`${index}:entry:${key}`, text)
    t.equal(await cache.get(key), undefined)
    await client.zadd(index, 1, key)
    t.ok(isDeepStrictEqual(await cache.get(key), value), text)
  }
})

t.test("a client's requests are a number that expires", needsRedis, async (t) => {
  const { name, client, keys, properties } = redisFor(t)
  const pages = controller({
    name: 'pages',
    routes: (route) => ({
      home: route.get('/home', () => 'home'),
      login: route.post('/login', { rateLimit: { max: 5 } }, () => 'in'),
    }),
  })
  const limit = { 'leaven.web.rate-limit.max': 9, 'leaven.web.rate-limit.time-window': '1h' }
  const app = await appFor(t, { components: [pages], properties: { ...properties(), ...limit } })
  for (const url of ['/home', '/home']) await app.inject(url)
  await app.inject({ method: 'POST', url: '/login' })
  const key = `${name}:rate-limit:v1:127.0.0.1`
  t.strictSame(await keys(), [key, `${key} POST /login`])
  t.equal(await client.get(key), '2')
  t.ok((await client.pttl(key)) > 0)
})
