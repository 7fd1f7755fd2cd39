// Format 1 of the table of migrations, which docs/migrations.md describes.
import type { Connection, Dialect } from 'leaven/datasource'
import { failure } from '../errors.ts'
import { quoted } from './session.ts'

export const TABLE = 'leaven_migrations'
const FORMAT = 1
const COLUMNS = ['format', 'checksum', 'state', 'started_at'] as const

export interface Entry {
  readonly name: string
  readonly format: number
  /** Null for a bean. */
  readonly checksum: string | null
  readonly state: 'started' | 'applied'
  readonly started_at: string
}

export type Entries = ReadonlyMap<string, Entry>

export function entryFor(name: string, checksum: string | null, state: Entry['state']): Entry {
  return { name, format: FORMAT, checksum, state, started_at: new Date().toISOString() }
}

const SCHEMA: Readonly<Record<Dialect, string>> = {
  mysql: 'select database() as name',
  postgres: 'select current_schema() as name',
  sqlite: "select 'main' as name",
}

/** What has been applied to one database. */
export class History {
  readonly schema: string
  readonly #connection: Connection
  readonly #dialect: Dialect
  /** With its schema, because a migration may change the current one. */
  readonly #table: string

  static async on(connection: Connection, dialect: Dialect): Promise<History> {
    const { rows } = await connection.query<{ name: string | null }>(SCHEMA[dialect])
    if (rows[0]?.name) return new History(connection, dialect, rows[0].name)
    throw failure(
      'LEAVEN_MIGRATION_FAILED',
      `The connection has no ${dialect === 'mysql' ? 'database' : 'schema'} to migrate.`,
      "Name one that exists in the data source's URL.",
    )
  }

  constructor(connection: Connection, dialect: Dialect, schema: string) {
    this.schema = schema
    this.#connection = connection
    this.#dialect = dialect
    this.#table = `${quoted(schema, dialect)}.${TABLE}`
  }

  async read(): Promise<Map<string, Entry>> {
    if (!(await this.exists())) return new Map()
    const { rows } = await this.#connection.query<Entry>(`select * from ${this.#table}`)
    const foreign = rows.find(({ format }) => format !== FORMAT)
    if (!foreign) return new Map(rows.map((row) => [row.name, row]))
    throw failure(
      'LEAVEN_MIGRATION_FORMAT_UNKNOWN',
      `The table ${TABLE} has a row in format ${foreign.format}, and this Leaven reads format ${FORMAT}.`,
      'Upgrade Leaven to the version that last migrated this database.',
    )
  }

  async create(): Promise<void> {
    if (await this.exists()) return
    await this.#connection.query(`create table ${this.#table} (
      name varchar(190) not null primary key,
      format integer not null,
      checksum varchar(64),
      state varchar(10) not null,
      started_at varchar(24) not null
    )${this.#dialect === 'mysql' ? ' character set utf8mb4 collate utf8mb4_bin' : ''}`)
  }

  async add({ name, format, checksum, state, started_at }: Entry): Promise<void> {
    await this.#connection.query(
      `insert into ${this.#table} (name, format, checksum, state, started_at) values (?, ?, ?, ?, ?)`,
      [name, format, checksum, state, started_at],
    )
  }

  async finish(name: string): Promise<void> {
    await this.#connection.query(`update ${this.#table} set state = 'applied' where name = ?`, [
      name,
    ])
  }

  async size(): Promise<number> {
    if (!(await this.exists())) return 0
    const { rows } = await this.#connection.query(`select count(*) as size from ${this.#table}`)
    return Number(rows[0]!.size)
  }

  /** Puts back the table and the rows that a migration has removed or changed, in a way that its text hid. */
  async keep(entries: Entries): Promise<void> {
    await this.create()
    const { rows } = await this.#connection.query<Entry>(`select * from ${this.#table}`)
    const present = new Map(rows.map((row) => [row.name, row]))
    for (const entry of entries.values()) {
      const row = present.get(entry.name)
      if (row && COLUMNS.every((column) => row[column] === entry[column])) continue
      if (row) await this.forget(entry.name)
      await this.add(entry)
    }
  }

  async forget(name: string): Promise<void> {
    await this.#connection.query(`delete from ${this.#table} where name = ?`, [name])
  }

  async exists(): Promise<boolean> {
    const { rows } = await (this.#dialect === 'sqlite'
      ? this.#connection.query('select 1 from sqlite_master where name = ?', [TABLE])
      : this.#connection.query(
          'select 1 from information_schema.tables where table_schema = ? and table_name = ?',
          [this.schema, TABLE],
        ))
    return rows.length > 0
  }
}
