import type { LeavenError } from 'leaven'
import type { Dialect, PoolStatus } from './data-source.ts'
import { failure } from './errors.ts'

interface Terms {
  readonly prefix: string
  readonly dialect: Dialect
  readonly connectionTimeout: number
}

/** `refusal` is why the latest attempt to connect failed, if it did. */
export function poolTimedOut(
  { prefix, dialect, connectionTimeout }: Terms,
  { name, active, pending, max }: PoolStatus,
  refusal: LeavenError | undefined,
): LeavenError {
  const waited = `No connection of '${name}' became free within ${connectionTimeout} ms`
  if (active < max) {
    return failure(
      'LEAVEN_POOL_TIMEOUT',
      `${waited}, and no new one could be opened. ${refusal?.message ?? 'The database does not answer.'}`,
      refusal?.action ?? 'Check the database, and the network between here and there.',
      refusal,
    )
  }
  return failure(
    'LEAVEN_POOL_TIMEOUT',
    `${waited}: the pool is exhausted, with ${active} of ${max} in use ` +
      `and ${pending} more waiting.`,
    dialect === 'sqlite'
      ? 'SQLite has one connection, and a transaction holds it. Keep transactions short, and ' +
          'inside one, query through the injected database and not through the DataSource.'
      : "Look for long transactions, for connections that are never released, and for 'requires-new', " +
          `which takes a second connection while it holds one. Or raise ${prefix}.pool.maximum-pool-size.`,
  )
}

export function poolClosed(name: string): LeavenError {
  return failure(
    'LEAVEN_DATASOURCE_CLOSED',
    `The data source '${name}' is closed.`,
    "Finish background work in its bean's destroy, which runs before the data source closes.",
  )
}
