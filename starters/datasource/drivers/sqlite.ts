import { mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type Libsql from 'libsql'
import type { Connection, QueryResult } from '../data-source.ts'
import { connectionLost, ForeignKeyViolationError, UniqueViolationError } from '../errors.ts'
import { verbOf } from '../statements.ts'
import type { FileTarget } from '../url.ts'
import type { Connect, DriverError, Link } from './link.ts'
import { StatementCache } from './sqlite-cache.ts'
import { isTooPrecise, refuseRounding } from './sqlite-decimals.ts'
import type { Cursor } from './sqlite-statement.ts'
import { toSqlite } from './sqlite-values.ts'

const DUPLICATE = /^SQLITE_CONSTRAINT_(?:UNIQUE|PRIMARYKEY|ROWID)$/

export function sqliteDriver(
  Database: typeof Libsql,
  target: FileTarget,
  timeout: number,
): Connect {
  return async () => {
    if (target.path !== ':memory:') mkdirSync(dirname(target.path), { recursive: true })
    const link = new SqliteLink(new Database(target.path), timeout)
    try {
      return await link.start()
    } catch (error) {
      await link.close()
      throw error
    }
  }
}

class SqliteLink implements Link {
  product = ''
  readonly #database: Libsql.Database
  readonly #lockTimeout: number
  readonly #statements: StatementCache
  /** Counts aborts, so that a statement which waits for a lock notices one. */
  #era = 0
  #cursor: Cursor | undefined

  constructor(database: Libsql.Database, lockTimeout: number) {
    this.#database = database.defaultSafeIntegers(true)
    this.#lockTimeout = lockTimeout
    this.#statements = new StatementCache(database)
  }

  get state(): Connection['state'] {
    if (!this.#database.open) return 'closed'
    return this.#database.inTransaction ? 'in-transaction' : 'idle'
  }

  async start(): Promise<this> {
    await this.query('pragma journal_mode = wal', [])
    await this.query('pragma synchronous = full', [])
    const { rows } = await this.query('select sqlite_version() as version', [])
    this.product = `SQLite ${String(rows[0]?.version)}`
    return this
  }

  async query(sql: string, parameters: readonly unknown[]): Promise<QueryResult> {
    const values = toSqlite(parameters)
    return this.#patiently(() => {
      const statements = this.#statements
      if (values.some(isTooPrecise)) refuseRounding(statements.run.bind(statements), sql, values)
      return statements.run(sql, values)
    })
  }

  async *stream(
    sql: string,
    parameters: readonly unknown[],
    size: number,
  ): AsyncGenerator<Record<string, unknown>[], undefined> {
    const era = this.#era
    const cursor = await this.#open(sql, parameters)
    try {
      for (;;) {
        if (era !== this.#era) throw connectionLost()
        const rows = cursor.take(size)
        const isLast = rows.length < size
        if (rows.length > 0) yield rows
        if (isLast) return
        // libsql also frees its memory only between turns.
        await nextTurn()
      }
    } finally {
      cursor.close()
    }
  }

  keepProcessAlive(): void {}

  /** The connection stays, because an in-memory database would go with it. */
  abort(): void {
    this.#era++
    this.#cursor?.close()
    if (this.state === 'in-transaction') this.#database.exec('rollback')
    if (this.state === 'idle')
      this.#database.exec('pragma query_only = off; pragma foreign_keys = on')
  }

  async close(): Promise<void> {
    if (!this.#database.open) return
    try {
      this.abort()
      // libsql closes the file only once its statements are collected. This completes it now.
      this.#database.exec('pragma wal_checkpoint(truncate)')
    } catch {
      // Whoever opens the file next reads the log.
    }
    this.#statements.forget()
    this.#cursor = undefined
    this.#database.close()
  }

  async #open(sql: string, parameters: readonly unknown[]): Promise<Cursor> {
    if (['select', 'values'].includes(verbOf(sql, 'sqlite'))) {
      const values = toSqlite(parameters)
      return this.#patiently(() => (this.#cursor = this.#statements.open(sql, values)))
    }
    // SQLite itself holds all the rows of a write before it gives the first.
    const { rows } = await this.query(sql, parameters)
    let taken = 0
    return { take: (size) => rows.slice(taken, (taken += size)), close: () => {} }
  }

  /** Waits for another process's lock here: SQLite's own waiting would stop the event loop. */
  async #patiently<T>(attempt: () => T): Promise<T> {
    const deadline = performance.now() + this.#lockTimeout
    for (const era = this.#era; era === this.#era && this.#database.open;) {
      try {
        return attempt()
      } catch (thrown) {
        const error = thrown as DriverError
        if (DUPLICATE.test(error.code ?? '')) {
          throw new UniqueViolationError(/failed: (.*)/.exec(error.message)?.[1], error)
        }
        if (error.message.startsWith('FOREIGN KEY constraint failed')) {
          throw new ForeignKeyViolationError(error)
        }
        const isLocked = /^SQLITE_BUSY(?!_SNAPSHOT)/.test(error.code ?? '')
        if (!isLocked || performance.now() > deadline) throw error
      }
      await sleep(1 + Math.random() * 10)
    }
    throw connectionLost()
  }
}
