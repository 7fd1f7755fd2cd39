import { mkdirSync } from 'node:fs'
import { dirname } from 'node:path'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type Libsql from 'libsql'
import type { Connection, QueryResult } from '../data-source.ts'
import {
  connectionLost,
  failure,
  ForeignKeyViolationError,
  UniqueViolationError,
} from '../errors.ts'
import { checkParameters } from '../values.ts'
import { countPlaceholders, splitStatements } from '../sql-text.ts'
import { verbOf } from '../statements.ts'
import type { FileTarget } from '../url.ts'
import type { Connect, DriverError, Link } from './link.ts'
import { isTooPrecise, runWithoutRounding } from './sqlite-decimals.ts'
import { readerFor, toSqlite } from './sqlite-values.ts'

const DUPLICATE = /^SQLITE_CONSTRAINT_(?:UNIQUE|PRIMARYKEY|ROWID)$/
const CONTROL = /^\s*(?:begin|commit|rollback|savepoint|release)\b[^;]*$/i
const REUSABLE = /^\s*(?:select|insert|update|delete|replace|with)\b/i
const WRITE = /^\s*(?:insert|update|delete|replace)\b/i
const MOST_PREPARED = 256
/** Another process may change a table, and asking with every query would slow a small one by a tenth. */
const COLUMNS_TRUSTED_FOR_MS = 10

interface Prepared {
  readonly statement: Libsql.Statement
  readonly placeholders: number | undefined
  columns?: { readonly name: string; readonly read: (value: unknown) => unknown }[]
  describedAt: number
}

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

export class SqliteLink implements Link {
  product = ''
  readonly #database: Libsql.Database
  readonly #lockTimeout: number
  readonly #prepared = new Map<string, Prepared>()
  /** Counts aborts, so that a statement which waits for a lock notices one. */
  #era = 0
  #endStream: (() => void) | undefined

  constructor(database: Libsql.Database, lockTimeout: number) {
    this.#database = database.defaultSafeIntegers(true)
    this.#lockTimeout = lockTimeout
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
    const values = checkParameters(parameters, 'sqlite').map(toSqlite)
    return this.#patiently(() => {
      if (!values.some(isTooPrecise)) return this.#run(sql, values)
      return runWithoutRounding(this.#run.bind(this), sql, values)
    })
  }

  async *stream(
    sql: string,
    parameters: readonly unknown[],
    size: number,
  ): AsyncGenerator<Record<string, unknown>[], undefined> {
    const era = this.#era
    // SQLite itself holds all the rows of a write before it gives the first.
    const rows = ['select', 'values'].includes(verbOf(sql, 'sqlite'))
      ? await this.#patiently(() => this.#open(sql, parameters))
      : (await this.query(sql, parameters)).rows.values()
    try {
      for (;;) {
        if (era !== this.#era) throw connectionLost()
        const batch = []
        for (let next = rows.next(); !next.done; next = rows.next()) {
          if (batch.push(next.value) >= size) break
        }
        if (batch.length > 0) yield batch
        if (batch.length < size) return
        await nextTurn()
      }
    } finally {
      if (era === this.#era) this.#endStream?.()
    }
  }

  #open(sql: string, parameters: readonly unknown[]): Iterator<Record<string, unknown>> {
    const values = checkParameters(parameters, 'sqlite').map(toSqlite)
    const { statement } = this.#checked(sql, values)
    const records = statement.raw(true).iterate(values) as Iterator<unknown[]>
    let next = records.next()
    const columns = statement.columns().map(({ name, type }) => ({ name, read: readerFor(type) }))
    // libsql cannot reset a statement. A read that is interrupted leaves its transaction open.
    this.#endStream = () => {
      this.#endStream = undefined
      ;(this.#database as unknown as { interrupt(): void }).interrupt()
      try {
        while (!next.done) next = records.next()
      } catch {
        // As intended.
      }
    }
    return (function* () {
      while (!next.done) {
        const record = next.value
        yield Object.fromEntries(columns.map(({ name, read }, at) => [name, read(record[at])]))
        next = { done: true, value: undefined }
        next = records.next()
      }
    })()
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

  keepProcessAlive(): void {}

  /** The connection stays, because an in-memory database would go with it. */
  abort(): void {
    this.#era++
    this.#endStream?.()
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
    this.#prepared.clear()
    this.#database.close()
  }

  #run(sql: string, values: unknown[]): QueryResult {
    if (CONTROL.test(sql)) {
      this.#database.exec(sql)
      return { rows: [], affectedRows: 0 }
    }
    const prepared = this.#checked(sql, values)
    try {
      return this.#execute(sql, prepared, values)
    } catch (error) {
      if ((error as DriverError).code?.startsWith('SQLITE_BUSY')) this.#halt(sql, prepared, values)
      throw error
    }
  }

  /**
   * A write that met a lock stays in progress, and until it ends SQLite commits no other, though it
   * reports them as done. libsql cannot reset a statement, so this makes it fail for good.
   */
  #halt(sql: string, prepared: Prepared, values: unknown[]): void {
    const [before] = this.#database.prepare('pragma query_only').raw(true).all().flat()
    this.#database.exec('pragma query_only = on')
    try {
      this.#execute(sql, prepared, values)
    } catch {
      // As intended.
    }
    if (!before) this.#database.exec('pragma query_only = off')
  }

  #execute(sql: string, prepared: Prepared, values: unknown[]): QueryResult {
    const { statement } = prepared
    if (!statement.reader) {
      const { changes, lastInsertRowid } = statement.run(values)
      const isInsert = changes > 0 && /^\s*(?:insert|replace)\b/i.test(sql)
      const insertId = isInsert ? this.#exactRowId(lastInsertRowid) : undefined
      return { rows: [], affectedRows: changes, insertId }
    }
    const records = statement.raw(true).all(values) as unknown[][]
    const now = performance.now()
    const isStale = now - prepared.describedAt > COLUMNS_TRUSTED_FOR_MS
    if (records[0] && (isStale || records[0].length !== prepared.columns?.length)) {
      prepared.describedAt = now
      prepared.columns = statement
        .columns()
        .map(({ name, type }) => ({ name, read: readerFor(type) }))
    }
    const rows = records.map((record) =>
      Object.fromEntries(prepared.columns!.map(({ name, read }, at) => [name, read(record[at])])),
    )
    return { rows, affectedRows: WRITE.test(sql) ? rows.length : 0 }
  }

  #exactRowId(rounded: number | bigint): bigint {
    if (Number.isSafeInteger(rounded)) return BigInt(rounded)
    return BigInt(String(this.#run('select last_insert_rowid() as id', []).rows[0]?.id))
  }

  #checked(sql: string, values: unknown[]): Prepared {
    const prepared = this.#prepared.get(sql) ?? this.#prepare(sql)
    const { placeholders = values.length } = prepared
    if (placeholders !== values.length) {
      throw failure(
        'LEAVEN_QUERY_INVALID',
        `The query has ${placeholders} placeholders, and ${values.length} parameters.`,
        "Pass one parameter for each '?'.",
      )
    }
    return prepared
  }

  #prepare(sql: string): Prepared {
    if (sql.includes(';') && splitStatements(sql, 'sqlite').length > 1) {
      throw failure(
        'LEAVEN_QUERY_INVALID',
        'The query has several statements, and SQLite would run only the first.',
        'Send them one by one.',
      )
    }
    const prepared = {
      statement: this.#database.prepare(sql),
      placeholders: countPlaceholders(sql),
      describedAt: 0,
    }
    // Any other statement may change the columns of those that are kept.
    const isReusable = REUSABLE.test(sql)
    if (!isReusable || this.#prepared.size >= MOST_PREPARED) this.#prepared.clear()
    if (isReusable) this.#prepared.set(sql, prepared)
    return prepared
  }
}
