import { Caches } from 'leaven/cache'
import t from 'tap'
import { appFor } from '../support/app.js'
import { eventually } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'
import { needsRedis, REDIS_PORT, redisFor } from '../support/redis.js'

const exposed = { 'management.endpoints.web.exposure.include': 'health,caches' }

t.test('the endpoint is not served unless it is exposed', async (t) => {
  const app = await appFor(t)
  t.equal((await app.inject('/actuator/caches')).statusCode, 404)
})

for (const target of ['memory', 'redis']) {
  const options = target === 'redis' ? needsRedis : {}

  t.test(`the endpoint lists and clears caches (${target})`, options, async (t) => {
    const store = target === 'redis' ? redisFor(t).properties() : {}
    const app = await appFor(t, { properties: { ...exposed, ...store } })
    const call = (method, rest = '') => app.inject({ method, url: `/actuator/caches${rest}` })
    const caches = await app.get(Caches)
    const [tags, pages] = [caches.named('tags'), caches.named('pages/é')]
    for (const cache of [tags, tags, pages]) await cache.getOrLoad('k', () => 'kept')

    const figures = { target, size: 1, maxSize: 10_000, timeToLive: 600_000, hits: 0, misses: 1 }
    t.strictSame((await call('GET')).json(), {
      cacheManagers: {
        cacheManager: { caches: { tags: { ...figures, hits: 1 }, 'pages/é': figures } },
      },
    })
    t.strictSame((await call('GET', `/${encodeURIComponent(pages.name)}`)).json(), {
      name: 'pages/é',
      cacheManager: 'cacheManager',
      ...figures,
    })
    for (const rest of ['/other', '/tags?cacheManager=other']) {
      t.equal((await call('DELETE', rest)).statusCode, 404)
    }

    t.equal((await call('DELETE', '/tags')).statusCode, 204)
    t.strictSame([await tags.get('k'), await pages.get('k')], [undefined, 'kept'])
    t.equal((await call('DELETE')).statusCode, 204)
    t.equal(await pages.get('k'), undefined)
  })
}

t.test('an outage of Redis shows in health, and not in the probes', needsRedis, async (t) => {
  const proxy = await faultProxy(t, REDIS_PORT)
  const app = await appFor(t, { properties: { ...exposed, ...redisFor(t).properties(proxy.port) } })
  await (await app.get(Caches)).named('tags').set('k', 1)
  const statusOf = async (path) => (await app.inject(`/actuator/${path}`)).statusCode
  proxy.mode = 'refuse'
  proxy.cut()
  await eventually(async () => (await statusOf('health')) === 503)
  for (const path of ['health/readiness', 'health/liveness', 'caches']) {
    t.equal(await statusOf(path), 200, path)
  }
  proxy.mode = 'open'
  await t.resolves(eventually(async () => (await statusOf('health')) === 200))
})
