import type { RateLimitStore } from 'leaven/web'
import { LRUCache } from 'lru-cache'
import type { RedisLink } from './link.ts'

const INCREMENT = `
local count = redis.call('INCR', KEYS[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return {count, redis.call('PTTL', KEYS[1])}`

/** Counts on Redis. While that is down, each instance counts alone: neither no limit, nor no service. */
export function sharedRateLimit(link: RedisLink): RateLimitStore {
  const windows = new LRUCache<string, { count: number }>({ max: 10_000, ttlResolution: 0 })
  return {
    async increment(key, windowMs) {
      const ttl = Math.ceil(windowMs)
      const name = `${link.namespace}:rate-limit:v1:${key}`
      const shared = await link.run<[number, number]>(INCREMENT, name, [ttl])
      if (shared) return { count: Number(shared[0]), remainingMs: Number(shared[1]) }
      const window = windows.get(key) ?? { count: 0 }
      if (window.count++ === 0) windows.set(key, window, { ttl })
      return { count: window.count, remainingMs: Math.max(0, windows.getRemainingTTL(key)) }
    },
  }
}
