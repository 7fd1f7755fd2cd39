import { createHash } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Connection, DataSource } from 'leaven/datasource'
import { failure, hasCode } from '../errors.ts'
import { History } from './history.ts'

/**
 * Does the work while other instances are kept out. The lock belongs to the connection, so a crash
 * leaves none behind. On SQLite it is a transaction, which the work commits.
 */
export async function underLock<T>(
  source: DataSource,
  timeout: number,
  work: (connection: Connection, history: History) => Promise<T>,
): Promise<T> {
  const deadline = performance.now() + timeout
  // Asking again and again, because `create index concurrently` waits for statements that wait.
  for (let pause = 25; ; pause = Math.min(pause * 2, 500)) {
    const connection = await source.acquire({ queryTimeout: 0 })
    let isSpent = true
    try {
      const history = await History.on(connection, source.dialect)
      const lock = lockOn(connection, source, history.schema)
      isSpent = await lock.take()
      // Should unlocking fail, the lock goes with the connection.
      if (isSpent) return await work(connection, history).finally(() => lock.free().catch(() => {}))
    } finally {
      if (isSpent) connection.destroy()
      else connection.release()
    }
    if (performance.now() >= deadline) break
    await sleep(Math.min(pause, deadline - performance.now()))
  }
  throw failure(
    'LEAVEN_MIGRATION_LOCKED',
    `Another instance was still migrating ${source.url} after ${timeout} ms. This one changed nothing.`,
    'Start again when it has finished, or raise leaven.migrations.lock-timeout.',
  )
}

interface Lock {
  take(): Promise<boolean>
  free(): Promise<void>
}

function lockOn(connection: Connection, { dialect }: DataSource, schema: string): Lock {
  if (dialect === 'sqlite') return sqliteLock(connection)
  // Every version of Leaven must arrive at this key.
  const digest = createHash('sha256').update(`leaven_migrations:${schema}`).digest()
  const [isFree, take, free, key] =
    dialect === 'mysql'
      ? ['is_free_lock(?)', 'get_lock(?, 0)', 'release_lock(?)', digest.toString('hex')]
      : [
          'pg_try_advisory_xact_lock(?)',
          'pg_try_advisory_lock(?)',
          'pg_advisory_unlock(?)',
          digest.readBigInt64BE(),
        ]
  const ask = async (question: string): Promise<boolean> => {
    const { rows } = await connection.query(`select ${question} as answer`, [key])
    return Number(rows[0]?.answer) === 1
  }
  return {
    // The pool takes even an attempt that fails for a change to the session, and may reconnect.
    take: async () => (await ask(isFree)) && ask(take),
    // Behind a pooler, the server's session outlives the connection.
    async free() {
      if (connection.state !== 'idle') await connection.query('rollback')
      await connection.query(`select ${free}`, [key])
    },
  }
}

function sqliteLock(connection: Connection): Lock {
  const free = async (): Promise<void> => {
    if (connection.state !== 'idle') await connection.query('rollback')
    await connection.query('pragma foreign_keys = on')
  }
  return {
    free,
    async take() {
      // Rebuilding a table drops the old one, and `on delete cascade` would empty its children.
      await connection.query('pragma foreign_keys = off')
      try {
        await connection.query('begin immediate')
        return true
      } catch (error) {
        if (!hasCode(error, 'SQLITE_BUSY')) throw error
        await free()
        return false
      }
    },
  }
}
