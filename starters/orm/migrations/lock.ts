import { createHash } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Connection, DataSource } from 'leaven/datasource'
import { failure, hasCode } from '../errors.ts'

/**
 * Keeps other instances out until the connection ends, so a crash leaves no lock behind. On SQLite
 * the lock is a transaction, which the caller commits.
 */
export async function lock(
  connection: Connection,
  { dialect, url }: DataSource,
  schema: string,
  timeout: number,
): Promise<void> {
  const digest = createHash('sha256').update(`leaven_migrations:${schema}`).digest()
  const attempt = async (): Promise<boolean> => {
    if (dialect === 'sqlite') return beginImmediately(connection)
    const { rows } = await (dialect === 'mysql'
      ? connection.query('select get_lock(?, 0) as taken', [digest.toString('hex')])
      : connection.query('select pg_try_advisory_lock(?) as taken', [digest.readBigInt64BE()]))
    return Boolean(rows[0]?.taken)
  }
  // Asking again and again, because `create index concurrently` waits for statements that wait.
  for (const deadline = performance.now() + timeout; !(await attempt()); await sleep(50)) {
    if (performance.now() < deadline) continue
    throw failure(
      'LEAVEN_MIGRATION_LOCKED',
      `Another instance was still migrating ${url} after ${timeout} ms. This one changed nothing.`,
      'Start again when it has finished, or raise leaven.migrations.lock-timeout.',
    )
  }
}

async function beginImmediately(connection: Connection): Promise<boolean> {
  // Rebuilding a table drops the old one, and `on delete cascade` would empty its children.
  await connection.query('pragma foreign_keys = off')
  try {
    await connection.query('begin immediate')
    return true
  } catch (error) {
    if (hasCode(error, 'SQLITE_BUSY')) return false
    throw error
  }
}
