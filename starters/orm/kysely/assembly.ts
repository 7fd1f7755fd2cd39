import {
  CamelCasePlugin,
  type ConnectionProvider,
  Kysely,
  type KyselyPlugin,
  type KyselyProps,
} from 'kysely'
import type { DataSource } from 'leaven/datasource'
import type { AnySchema } from '../database.ts'
import { Channel, manualDriver, type Queryable } from './channel.ts'
import { dialectOf } from './dialects.ts'
import { Executor } from './executor.ts'

/** What a Kysely is made of, less its own layer of connection handling, which the pool does. */
export function assemble(
  source: DataSource,
  connections: ConnectionProvider,
  camelCase: boolean,
  others: readonly KyselyPlugin[] = [],
): KyselyProps {
  const driver = manualDriver(source.dialect)
  const dialect = dialectOf(source, driver)
  // The keys inside a JSON value are data.
  const renaming = camelCase ? [new CamelCasePlugin({ maintainNestedObjectKeys: true })] : []
  const plugins = [...others, ...renaming]
  const compiler = dialect.createQueryCompiler()
  const executor = new Executor(compiler, dialect.createAdapter(), connections, plugins)
  return { config: { dialect, plugins }, dialect, driver, executor }
}

/** A Kysely whose every query goes to `target`. */
export function kyselyOn(
  target: Queryable,
  source: DataSource,
  camelCase: boolean,
): Kysely<AnySchema> {
  const channel = new Channel(target)
  return new Kysely(assemble(source, { provideConnection: (use) => use(channel) }, camelCase))
}
