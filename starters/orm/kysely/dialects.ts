import {
  type Dialect as KyselyDialect,
  type Driver,
  MysqlAdapter,
  MysqlIntrospector,
  PostgresAdapter,
  PostgresIntrospector,
  SqliteAdapter,
  SqliteIntrospector,
} from 'kysely'
import type { DataSource } from 'leaven/datasource'
import { compilerFor, type Product } from './compiler.ts'

/** MariaDB has `returning` for inserts and deletes. */
class MariadbAdapter extends MysqlAdapter {
  readonly supportsUpdateReturning = false

  override get supportsReturning(): boolean {
    return true
  }
}

const PARTS = {
  mariadb: [MariadbAdapter, MysqlIntrospector],
  mysql: [MysqlAdapter, MysqlIntrospector],
  postgres: [PostgresAdapter, PostgresIntrospector],
  sqlite: [SqliteAdapter, SqliteIntrospector],
} as const

export function dialectOf(source: DataSource, driver: Driver): KyselyDialect {
  const product: Product = source.product.startsWith('MariaDB') ? 'mariadb' : source.dialect
  const [Adapter, Introspector] = PARTS[product]
  return {
    createDriver: () => driver,
    createAdapter: () => new Adapter(),
    createQueryCompiler: () => compilerFor(product),
    createIntrospector: (db) => new Introspector(db),
  }
}
