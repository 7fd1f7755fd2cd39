// Version 1 of a lease on Redis, which docs/scheduling.md describes: a hash for each job.
import type { Redis } from 'leaven/cache'
import type { Bid, LeaseStore } from './store.ts'

const PRELUDE = `
local holder, tick, duration = unpack(ARGV)
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local lease = redis.call('HMGET', KEYS[1], 'holder', 'last_tick', 'expires_at')
local isOwn = lease[1] == holder
local function hold(untilTime)
  redis.call('HSET', KEYS[1], 'holder', holder, 'last_tick', tick, 'expires_at', untilTime)
  return true
end
`
const ACQUIRE = `${PRELUDE}
local isFree = not lease[1] or (tonumber(lease[2]) < tonumber(tick) and tonumber(lease[3]) <= now)
return (isOwn or isFree) and hold(now + duration)`
const RENEW = `${PRELUDE}return isOwn and hold(now + duration)`
const RELEASE = `${PRELUDE}return isOwn and hold(0)`

export function redisLeases(redis: Redis, application: string): LeaseStore {
  async function run(script: string, { job, holder, tick, durationMs }: Bid): Promise<boolean> {
    const key = `${application}:lease:v1:${job}`
    return Boolean(await redis.eval(script, 1, key, holder, tick, durationMs))
  }
  return {
    place: 'on Redis',
    acquire: (bid) => run(ACQUIRE, bid),
    renew: (bid) => run(RENEW, bid),
    release: (bid, lastTick) => run(RELEASE, { ...bid, tick: lastTick }),
  }
}
