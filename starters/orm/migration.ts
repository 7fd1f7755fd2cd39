import type { Kysely } from 'kysely'
import { type Token, token } from 'leaven'
import type { Dialect } from 'leaven/datasource'
import type { AnySchema } from './database.ts'

/**
 * A change to the schema, written with Kysely. It takes its place among the `.sql` files by name.
 *
 * @example
 * bean({ provides: Migration, create: () => ({
 *   name: '002_add_age',
 *   up: (db) => db.schema.alterTable('users').addColumn('age', 'integer').execute(),
 * }) })
 */
export interface Migration {
  readonly name: string
  /** The named data source that it is for, instead of the default one. */
  readonly dataSource?: string
  /** `false` for what PostgreSQL refuses in a transaction, such as `create index concurrently`. */
  readonly transaction?: boolean
  up(db: Kysely<AnySchema>, target: { readonly dialect: Dialect }): unknown
}
export const Migration: Token<Migration> = token('migration')

export interface MigrationStatus {
  readonly dataSource: string
  readonly name: string
  /**
   * `changed` was edited after it had been applied. `unfinished` failed half-way, or is running
   * elsewhere. `missing` was applied, and this application does not have it.
   */
  readonly state: 'pending' | 'applied' | 'changed' | 'unfinished' | 'missing'
  readonly appliedAt: Date | undefined
}

/** The migrations of every data source. */
export interface Migrations {
  /** In the order in which they run. It changes nothing. */
  status(): Promise<MigrationStatus[]>
  /** Does what start-up does, and resolves to the migrations that it applied. */
  up(): Promise<MigrationStatus[]>
  /**
   * Records the migrations up to and including `name` as applied, runs none, and resolves to those
   * that it recorded. `dataSource` is needed where several have that migration.
   */
  baseline?(
    name: string,
    options?: { readonly dataSource?: string | undefined },
  ): Promise<MigrationStatus[]>
}
export const Migrations: Token<Migrations> = token('migrations')
