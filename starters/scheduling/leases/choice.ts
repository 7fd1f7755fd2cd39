import type { Redis } from 'leaven/cache'
import { failure } from '../errors.ts'
import { redisLeases } from './redis.ts'
import { type LeaseStore, memoryLeases } from './store.ts'

export async function chooseStore(
  wanted: 'database' | 'redis' | 'memory' | undefined,
  application: string,
  { redis }: { readonly redis: Redis | undefined },
): Promise<LeaseStore> {
  const kind = wanted ?? (redis ? 'redis' : 'memory')
  if (kind === 'memory') return memoryLeases
  if (kind === 'redis' && redis) return redisLeases(redis, application)
  throw failure(
    'LEAVEN_LEASE_STORE_UNAVAILABLE',
    `leaven.scheduling.lease.store is '${kind}', and the application has none.`,
    `Set ${kind === 'redis' ? 'leaven.redis.url' : 'leaven.datasource.url'}, or choose another store.`,
  )
}
