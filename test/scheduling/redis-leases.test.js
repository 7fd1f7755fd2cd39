import t from 'tap'
import { eventually } from '../support/processes.js'
import {
  needsRedis,
  needsRedisServer,
  PATIENCE,
  REDIS_PORT,
  redisFor,
  startRedis,
} from '../support/redis.js'
import { instanceOn, leaseSuite } from './lease-suite.js'

function open(t) {
  const { name, client, properties } = redisFor(t)
  const key = `${name}:lease:v1:sweep`
  return {
    port: REDIS_PORT,
    options: (port) => ({ properties: properties(port) }),
    async read() {
      const lease = await client.hgetall(key)
      return { ...lease, last_tick: Number(lease.last_tick), expires_at: Number(lease.expires_at) }
    },
    write: (lease) => client.hset(key, lease),
  }
}

t.test('leases on Redis', needsRedis, async (t) => leaseSuite(t, open))

t.test('a full Redis still keeps leases', needsRedisServer, async (t) => {
  const { address } = await startRedis(t, ['maxmemory 1'])
  let runs = 0
  const properties = { ...PATIENCE, 'leaven.redis.url': `redis://${address}` }
  await instanceOn(t, { properties }, { run: () => runs++ })
  await t.resolves(eventually(() => runs > 1))
})
