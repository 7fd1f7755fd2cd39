import t from 'tap'
import { needsRedis, REDIS_PORT, redisFor } from '../support/redis.js'
import { leaseSuite } from './lease-suite.js'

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
