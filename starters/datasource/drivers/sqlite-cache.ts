import type Libsql from 'libsql'
import type { QueryResult } from '../data-source.ts'
import { isOutdated } from './sqlite-bytes.ts'
import { withDefaults } from './sqlite-defaults.ts'
import { readableNamesCheck } from './sqlite-names.ts'
import { ask, type Cursor, type Read, Statement } from './sqlite-statement.ts'

const CONTROL = /^\s*(begin|commit|rollback|savepoint|release)\b[^;]*$/i
const CHANGES_SCHEMA = new Set(['create', 'alter', 'drop', 'attach', 'detach'])
const MOST_PREPARED = 256
/** Another process may change a table, and asking before every read would slow a small one by a third. */
const SCHEMA_TRUSTED_FOR_MS = 10

/** Runs a connection's statements, and keeps them prepared for as long as the schema holds. */
export class StatementCache {
  readonly #database: Libsql.Database
  readonly #prepared = new Map<string, Statement>()
  readonly #rowIds = new Map<string, boolean>()
  readonly #read: Read = (sql, values) => this.#statementFor(sql).run(values).rows
  #versionQuery: Libsql.Statement | undefined
  #version: unknown
  #isUtf8: boolean | undefined
  #checkedAt = -Infinity
  /** Whether a rollback could take a change of the schema back. */
  #isUnsettled = false
  #requireReadable: (sql: string) => void = () => {}

  constructor(database: Libsql.Database) {
    this.#database = database
  }

  run(sql: string, values: unknown[]): QueryResult {
    const control = CONTROL.exec(sql)?.[1]
    if (control === undefined) return this.#use(sql, (statement) => statement.run(values))
    this.#followSchema(0)
    this.#noteVerb(control.toLowerCase())
    this.#database.exec(sql)
    return { rows: [], affectedRows: 0 }
  }

  open(sql: string, values: unknown[]): Cursor {
    return this.#use(sql, (statement) => statement.open(values))
  }

  forget(): void {
    this.#prepared.clear()
    this.#rowIds.clear()
    this.#versionQuery = this.#isUtf8 = undefined
  }

  #use<T>(sql: string, work: (statement: Statement) => T): T {
    // A read notices by itself that it has other columns, and can be repeated.
    this.#followSchema(this.#prepared.get(sql)?.isRead ? SCHEMA_TRUSTED_FOR_MS : 0)
    try {
      return work(this.#prepared.get(sql) ?? this.#prepare(sql))
    } catch (error) {
      if (!isOutdated(error)) throw error
      this.#readSchema()
      return work(this.#prepare(sql))
    }
  }

  #prepare(sql: string): Statement {
    this.#requireReadable(sql)
    const statement = this.#statementFor(withDefaults(this.#read, sql))
    this.#noteVerb(statement.verb === 'pragma' && /encoding/i.test(sql) ? 'alter' : statement.verb)
    if (this.#prepared.size >= MOST_PREPARED) this.#prepared.clear()
    if (statement.isRead || statement.isWrite) this.#prepared.set(sql, statement)
    return statement
  }

  #statementFor(sql: string): Statement {
    this.#isUtf8 ??= ask(this.#database, 'pragma encoding') === 'UTF-8'
    return new Statement(this.#database, sql, this.#isUtf8, this.#rowIds)
  }

  #noteVerb(verb: string): void {
    if (!CHANGES_SCHEMA.has(verb) && !(verb === 'rollback' && this.#isUnsettled)) return
    this.#isUnsettled = true
    this.forget()
  }

  /** Not inside a transaction, where a read would fix the snapshot before its first write. */
  #followSchema(trustedForMs: number): void {
    const now = performance.now()
    if (!this.#isUnsettled && now - this.#checkedAt < trustedForMs) return
    if (this.#database.inTransaction) return
    this.#versionQuery ??= this.#database.prepare('pragma schema_version').raw(true)
    const [version] = this.#versionQuery.get([]) as unknown[]
    if (version !== this.#version || this.#isUnsettled) this.#readSchema()
    this.#version = version
    this.#checkedAt = now
    this.#isUnsettled = false
  }

  /** Reading the table of the schema also has SQLite take notice of a change. */
  #readSchema(): void {
    this.forget()
    this.#requireReadable = readableNamesCheck(this.#read)
  }
}
