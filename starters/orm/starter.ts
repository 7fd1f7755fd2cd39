import {
  all,
  AmbientTransaction,
  anyOf,
  type Bean,
  bean,
  Config,
  Logger,
  Logging,
  onBean,
  onExpression,
  onMissingBean,
  onPackage,
  onSingleCandidate,
  optional,
  starter,
  type Token,
  token,
} from 'leaven'
import {
  DataSource,
  dataSource,
  DataSourceInitializer,
  DataSourceProperties,
} from 'leaven/datasource'
import {
  database,
  DatabasePlugin,
  DataSourceSelector,
  DEFAULT_NAME,
  tokensByName,
} from './database.ts'
import { failure } from './errors.ts'
import { Migration, Migrations } from './migration.ts'
import type { Migrator } from './migrations/migrator.ts'
import { MigrationProperties, OrmProperties, SqlInitProperties } from './properties.ts'
import { transactions } from './transactions.ts'
import { ambientTransaction } from './transactions/ambient.ts'
import { Transactor } from './transactions/transactor.ts'

const SchemaMigrator = token<Migrator>('migrator')
/** Every data source by name, with its migrations applied. */
const MigratedSources = token<ReadonlyMap<string, DataSource>>('migratedDataSources')
const transactor: (name: string) => Token<Transactor> = tokensByName('transactor')

const namedIn = (config: Config): string[] => Object.keys(config.bind(DataSourceProperties).named)

export default starter({
  name: 'orm',
  after: ['datasource'],
  when: [
    onPackage('kysely'),
    anyOf(
      onSingleCandidate(DataSource),
      onExpression(
        'leaven.datasource.named has an entry',
        ({ config }) => namedIn(config).length > 0,
      ),
    ),
  ],
  beans(config) {
    const names = [...new Set([DEFAULT_NAME, ...namedIn(config)])]
    const ambient = bean({ provides: AmbientTransaction, create: () => ambientTransaction })
    return [ambient, ...migrationBeans(names), ...names.flatMap(databaseBeans)]
  },
  inject: { db: optional(database()) },
  plugin(fastify, { db }) {
    if (db && !fastify.hasDecorator('db')) fastify.decorate('db', db)
  },
})

function migrationBeans(names: readonly string[]): Bean[] {
  return [
    bean({
      provides: SchemaMigrator,
      inject: {
        settings: MigrationProperties,
        init: SqlInitProperties,
        orm: OrmProperties,
        beans: all(Migration),
        config: Config,
        logger: Logger,
      },
      check: async (settings, context) =>
        (await import('./migrations/check.ts')).checkMigrations(settings, names, context),
      create: async (parts) =>
        new (await import('./migrations/migrator.ts')).Migrator(parts, names),
    }),
    bean({
      provides: DataSourceInitializer,
      name: 'migrateAtStartup',
      inject: { migrator: SchemaMigrator },
      create:
        ({ migrator }) =>
        (source: DataSource) =>
          migrator.atStartup(source.name, source),
    }),
    bean({
      provides: MigratedSources,
      inject: {
        ...Object.fromEntries(names.map((name) => [`source:${name}`, optional(dataSource(name))])),
        migrator: SchemaMigrator,
      },
      async create({ migrator, ...injected }) {
        const found: Record<string, DataSource | undefined> = injected
        const sources = new Map<string, DataSource>()
        for (const name of names) {
          const source = found[`source:${name}`]
          if (!source) continue
          checkDataSource(name, source)
          // One that the application provides itself has met no initializer.
          await migrator.atStartup(name, source)
          sources.set(name, source)
        }
        return sources
      },
    }),
    bean({
      provides: Migrations,
      when: [onMissingBean()],
      inject: { migrator: SchemaMigrator, sources: MigratedSources },
      create: ({ migrator, sources }) => migrator.over(sources),
    }),
  ]
}

/** Plain JavaScript, or a cast, lets a driver's own pool pass for one. */
function checkDataSource(name: string, { dialect, acquire }: Partial<DataSource>): void {
  if (typeof acquire === 'function' && ['mysql', 'postgres', 'sqlite'].includes(dialect ?? ''))
    return
  throw failure(
    'LEAVEN_DATASOURCE_BEAN_INVALID',
    `The bean for the data source '${name}' is not a DataSource: it lacks a dialect or acquire(). A pool of mysql2 or pg is not one.`,
    "Create it with openDataSource({ url }) from 'leaven/datasource', or remove it and set leaven.datasource.url.",
  )
}

function databaseBeans(name: string): Bean[] {
  const hasSource = onBean(dataSource(name))
  return [
    bean({
      provides: transactor(name),
      when: [hasSource],
      inject: {
        sources: MigratedSources,
        selector: optional(DataSourceSelector),
        settings: OrmProperties,
        logging: Logging,
      },
      create: ({ sources, selector, settings, logging }) =>
        new Transactor({
          source: sources.get(name)!,
          sources,
          selector: name === DEFAULT_NAME ? selector : undefined,
          timeout: settings.transactionTimeout,
          logger: logging.logger('transactions'),
        }),
    }),
    bean({
      provides: transactions(name),
      when: [hasSource, onMissingBean()],
      inject: { tx: transactor(name) },
      create: ({ tx }) => tx.publicFace(),
    }),
    bean({
      provides: database(name),
      when: [hasSource, onMissingBean()],
      inject: {
        tx: transactor(name),
        plugins: all(DatabasePlugin),
        settings: OrmProperties,
        logging: Logging,
      },
      create: async ({ logging, ...parts }) =>
        (await import('./kysely/session.ts')).openSession({
          ...parts,
          logger: logging.logger('sql'),
        }),
    }),
  ]
}
