import type Libsql from 'libsql'
import type { QueryResult } from '../data-source.ts'
import { failure } from '../errors.ts'
import { splitStatements } from '../sql-text.ts'
import { verbOf } from '../statements.ts'
import type { DriverError } from './link.ts'
import { decode, encodingResults } from './sqlite-bytes.ts'
import { type Outline, outlineOf } from './sqlite-outline.ts'
import { readerFor } from './sqlite-values.ts'

type Row = Record<string, unknown>
export type Read = (sql: string, values: unknown[]) => Row[]

/** A read in progress. */
export interface Cursor {
  /** Fewer rows than `size` are the last. */
  take(size: number): Row[]
  close(): void
}

const READS = new Set(['select', 'values'])
const INSERTS = new Set(['insert', 'replace'])
const WRITES = new Set([...INSERTS, 'update', 'delete'])

/** A prepared statement. It is right for as long as the schema stays as it is. */
export class Statement {
  readonly verb: string
  readonly isRead: boolean
  readonly isWrite: boolean
  readonly #database: Libsql.Database
  readonly #parameters: number
  readonly #native: Libsql.Statement
  readonly #columns: { readonly name: string; readonly read: (value: unknown) => unknown }[]
  /** Every row is a copy of it, so that `__proto__` is a name like any other. */
  readonly #emptyRow: Row
  /** Where the key of an inserted row is found. */
  readonly #rowId: 'last-inserted' | 'returned' | undefined

  /** `rowIds` says which tables have them, and is filled in as it goes. */
  constructor(
    database: Libsql.Database,
    sql: string,
    isUtf8: boolean,
    rowIds: Map<string, boolean>,
  ) {
    requireOneStatement(sql)
    const outline = outlineOf(sql)
    this.verb = verbOf(sql, 'sqlite')
    this.isRead = READS.has(this.verb)
    this.isWrite = WRITES.has(this.verb)
    this.#database = database
    this.#parameters = outline.parameters
    this.#native = database.prepare(sql)

    const columns = this.#native.columns()
    const names = columns.map(({ name }) => name)
    // A database in UTF-16 has other bytes, and SQLite converts its text.
    const isEncoded = names.length > 0 && (this.isRead || this.isWrite) && isUtf8
    const encoding = isEncoded ? this.#attempt(encodingResults(outline, names)) : undefined
    this.#emptyRow = Object.fromEntries(names.map((name) => [name, null]))
    this.#columns = columns.map(({ name, type }) => {
      const read = readerFor(type)
      return { name, read: encoding ? (value) => read(decode(value)) : read }
    })
    if (names.length > 0) {
      this.#native = (encoding ?? this.#native).raw(true)
    } else if (INSERTS.has(this.verb) && this.#hasRowIds(outline, rowIds)) {
      // After an upsert that updates, the last row inserted is another statement's.
      const upsert = outline.isUpsert && this.#attempt(`${outline.text} returning _rowid_`)
      if (upsert) this.#native = upsert.raw(true)
      this.#rowId = upsert ? 'returned' : 'last-inserted'
    }
  }

  run(values: unknown[]): QueryResult {
    return this.#begin(values, () => this.#execute(values))
  }

  /** For reads only. It takes the first step, which is the one that can meet a lock. */
  open(values: unknown[]): Cursor {
    let records: Iterator<unknown[], undefined>
    let record = this.#begin(values, () => {
      records = this.#native.iterate(values) as typeof records
      return records.next().value
    })
    const step = (): void => {
      // A statement that has failed would begin again with a further step.
      record = undefined
      record = records.next().value
    }
    return {
      take: (size) => {
        const rows = []
        for (; record && rows.length < size; step()) rows.push(this.#rowOf(record))
        return rows
      },
      close: () => {
        if (!record) return
        // The steps use up what libsql has fetched ahead.
        this.#interrupt(() => {
          while (record) step()
        })
      },
    }
  }

  #begin<T>(values: unknown[], firstStep: () => T): T {
    // A parameter that is left out would keep its value from the last call.
    if (values.length !== this.#parameters) {
      throw failure(
        'LEAVEN_QUERY_INVALID',
        `The query has ${this.#parameters} placeholders, and ${values.length} parameters.`,
        "Pass one parameter for each '?'.",
      )
    }
    try {
      return firstStep()
    } catch (error) {
      // A statement that met a lock stays in progress, and libsql cannot reset it.
      if (!(error as DriverError).code?.startsWith('SQLITE_BUSY')) throw error
      if (this.isRead) this.#interrupt(() => this.#native.get(values))
      else this.#halt(values)
      throw error
    }
  }

  #execute(values: unknown[]): QueryResult {
    if (this.#columns.length > 0) {
      const rows = (this.#native.all(values) as unknown[][]).map((record) => this.#rowOf(record))
      return { rows, affectedRows: this.isWrite ? rows.length : 0 }
    }
    if (this.#rowId === 'returned') {
      const keys = this.#native.all(values) as [bigint][]
      return { rows: [], affectedRows: keys.length, insertId: keys.at(-1)?.[0] }
    }
    const { changes, lastInsertRowid } = this.#native.run(values)
    const insertId = this.#rowId && changes > 0 ? this.#exactRowId(lastInsertRowid) : undefined
    return { rows: [], affectedRows: changes, insertId }
  }

  #rowOf(record: unknown[]): Row {
    const row = { ...this.#emptyRow }
    let at = 0
    for (const { name, read } of this.#columns) row[name] = read(record[at++])
    return row
  }

  /** Ends a read at its next step. Unlike a write, it leaves its transaction open. */
  #interrupt(step: () => void): void {
    ;(this.#database as Libsql.Database & { interrupt(): void }).interrupt()
    try {
      step()
    } catch {
      // As intended.
    }
  }

  /** Makes a write fail for good. Until it ends SQLite commits no other, though it reports them as done. */
  #halt(values: unknown[]): void {
    const before = ask(this.#database, 'pragma query_only')
    this.#database.exec('pragma query_only = on')
    try {
      this.#execute(values)
    } catch {
      // As intended.
    }
    if (!before) this.#database.exec('pragma query_only = off')
  }

  #hasRowIds({ target }: Outline, known: Map<string, boolean>): boolean {
    const table = target?.join('.') ?? ''
    if (!known.has(table))
      known.set(table, this.#attempt(`select _rowid_ from ${table}`) !== undefined)
    return known.get(table)!
  }

  #exactRowId(rounded: number | bigint): bigint {
    if (Number.isSafeInteger(rounded)) return BigInt(rounded)
    return ask(this.#database, 'select last_insert_rowid()') as bigint
  }

  #attempt(sql: string): Libsql.Statement | undefined {
    try {
      return this.#database.prepare(sql)
    } catch {
      return undefined
    }
  }
}

/** The one value of a pragma or a select. */
export function ask(database: Libsql.Database, sql: string): unknown {
  return database.prepare(sql).raw(true).all().flat()[0]
}

function requireOneStatement(sql: string): void {
  if (sql.includes('\0')) {
    throw failure(
      'LEAVEN_QUERY_INVALID',
      'The query has a NUL character, and SQLite would run only what precedes it.',
      'Pass such a value as a parameter, in a Buffer.',
    )
  }
  if (sql.includes(';') && splitStatements(sql, 'sqlite').length > 1) {
    throw failure(
      'LEAVEN_QUERY_INVALID',
      'The query has several statements, and SQLite would run only the first.',
      'Send them one by one.',
    )
  }
}
