import { Caches } from 'leaven/cache'
import { RateLimitStore } from 'leaven/web'
import t from 'tap'
import { appFor } from '../support/app.js'
import { needsRedisServer, PATIENCE, startRedis } from '../support/redis.js'
import { slowLoader } from './slow-loader.js'

const LIMIT = 4 * 1024 * 1024

async function twoInstances(t, policy) {
  const { address, client } = await startRedis(t, [
    `maxmemory ${LIMIT}`,
    `maxmemory-policy ${policy}`,
  ])
  const properties = {
    ...PATIENCE,
    'leaven.application.name': 'shop',
    'leaven.redis.url': `redis://${address}`,
    'leaven.cache.caches.small.max-size': 2,
  }
  const apps = await Promise.all([1, 2].map(() => appFor(t, { properties })))
  const caches = await Promise.all(apps.map((app) => app.get(Caches)))
  return { client, app: apps[0], named: (name) => caches.map((it) => it.named(name)) }
}

for (const policy of ['noeviction', 'allkeys-lru']) {
  t.test(`a cache stays within maxmemory, with ${policy}`, needsRedisServer, async (t) => {
    const { client, named } = await twoInstances(t, policy)
    const [cache] = named('pages')
    const page = 'x'.repeat(50_000)
    const given = new Set()
    for (let key = 0; key < 300; key++) {
      given.add(await cache.getOrLoad(key, () => page))
      await cache.set(`set ${key}`, page)
    }
    t.ok(given.size === 1 && given.has(page), 'every caller has its value')
    const used = Number(/used_memory:(\d+)/.exec(await client.info('memory'))[1])
    t.ok(used < LIMIT + 200_000, `${used} bytes are used`)
  })
}

t.test('on a Redis that others have filled', needsRedisServer, async (t) => {
  const { client, app, named } = await twoInstances(t, 'noeviction')
  const [[a, b], [small]] = [named('tags'), named('small')]
  for (const key of ['kept', 'set', 'deleted']) await a.set(key, 'old')
  for (const key of ['used', 'unused']) await small.set(key, key)
  await client.config('SET', 'maxmemory', 1)

  t.strictSame([await b.get('kept'), await b.getOrLoad('kept', () => 'new')], ['old', 'old'])
  await Promise.all([a.set('set', 'new'), a.delete('deleted'), small.get('used')])
  t.strictSame([await b.get('set'), await b.get('deleted')], [undefined, undefined])
  t.equal(await a.get('kept'), 'old', 'a refused set does not stop reads')

  const load = await slowLoader(a, 'k')
  await b.delete('k')
  t.equal(await a.getOrLoad('k', () => 'new'), 'new', 'a delete still ends a load')
  await load.finish('old')

  const limit = await app.get(RateLimitStore)
  await limit.increment('ada', 60_000)
  t.has(await limit.increment('ada', 60_000), { count: 2 })
  await a.clear()
  t.strictSame(await client.keys('*{tags}*'), [])
  t.match(
    app.logs.filter(({ level }) => level >= 40),
    [{ msg: /keeps no new entries: .*maxmemory/ }],
  )

  await client.config('SET', 'maxmemory', 0)
  await small.set('third', 3)
  t.strictSame([await small.get('used'), await small.get('unused')], ['used', undefined])
})
