// Version 1 of a lease on Redis, which docs/scheduling.md describes: a hash for each job.
import type { Redis } from 'leaven/cache'
import { type LeaseStore, valuesOf } from './store.ts'

const FIELDS = `local lease = redis.call('HMGET', KEYS[1], 'holder', 'last_tick', 'expires_at')`

const READ = `${FIELDS}
local time = redis.call('TIME')
return {time[1] * 1000 + math.floor(time[2] / 1000), lease[1] and lease or nil}`

// A full Redis lets a script write once that has written, and it does not refuse PERSIST.
const REPLACE = `${FIELDS}
local function is(field, seen) return (tonumber(field) or 0) == tonumber(seen) end
local isSeen = lease[1] == ARGV[4] and is(lease[2], ARGV[5]) and is(lease[3], ARGV[6])
if lease[1] and not isSeen then return 0 end
redis.call('PERSIST', KEYS[1])
redis.call('HSET', KEYS[1], 'holder', ARGV[1], 'last_tick', ARGV[2], 'expires_at', ARGV[3])
return 1`

export function redisLeases(redis: Redis, application: string): LeaseStore {
  const run = (script: string, job: string, ...values: (string | number)[]): Promise<unknown> =>
    redis.eval(script, 1, `${application}:lease:v1:${job}`, ...values)
  return {
    place: 'on Redis',
    async read(job) {
      const [now, fields] = (await run(READ, job)) as [number, [string, string, string]?]
      const lease = fields && {
        holder: fields[0],
        lastTick: Number(fields[1]),
        expiresAt: Number(fields[2]),
      }
      return { now: Number(now), lease }
    },
    replace: async (job, seen, next) =>
      Number(await run(REPLACE, job, ...valuesOf(next), ...valuesOf(seen))) === 1,
  }
}
