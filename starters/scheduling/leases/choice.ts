import type { LeavenError } from 'leaven'
import type { Redis } from 'leaven/cache'
import type { DataSource } from 'leaven/datasource'
import { failure } from '../errors.ts'
import { databaseLeases } from './database.ts'
import { redisLeases } from './redis.ts'
import { type LeaseStore, memoryLeases } from './store.ts'

type Kind = 'database' | 'redis' | 'memory'

/** What the application has that could keep leases. */
export interface Servers {
  readonly dataSource: DataSource | undefined
  readonly redis: Redis | undefined
}

export async function chooseStore(
  wanted: Kind | undefined,
  application: string,
  { dataSource, redis }: Servers,
): Promise<LeaseStore> {
  const kind = wanted ?? bestOf({ dataSource, redis })
  if (kind === 'memory') return memoryLeases()
  if (kind === 'redis' && redis) return redisLeases(redis, application)
  if (kind === 'database' && dataSource) return databaseLeases(dataSource, application)
  throw missingStore(kind)
}

export function missingStore(kind: Kind): LeavenError {
  return failure(
    'LEAVEN_LEASE_STORE_UNAVAILABLE',
    `leaven.scheduling.lease.store is '${kind}', and the application has none.`,
    `Set ${kind === 'redis' ? 'leaven.redis.url' : 'leaven.datasource.url'}, or choose another store.`,
  )
}

/** A database does not forget, as Redis may. But a SQLite file is not shared between machines. */
function bestOf({ dataSource, redis }: Servers): Kind {
  if (dataSource && (dataSource.dialect !== 'sqlite' || !redis)) return 'database'
  return redis ? 'redis' : 'memory'
}
