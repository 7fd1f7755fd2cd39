import { existsSync } from 'node:fs'
import {
  all,
  anyOf,
  Application,
  type Bean,
  bean,
  type CheckContext,
  Config,
  Logger,
  onMissingBean,
  onPackage,
  onProperty,
  parseDuration,
} from 'leaven'
import {
  type DataSource,
  dataSource,
  DataSourceInitializer,
  DEFAULT_NAME,
  type Dialect,
} from './data-source.ts'
import type { DataSourceOptions } from './open.ts'
import { DataSourceProperties } from './properties.ts'
import type { Targets } from './targets.ts'

const EMBEDDED_URL = 'sqlite:data/application.db'

const hasDefault = anyOf(onProperty('leaven.datasource.url'), onPackage('libsql'))
const beans = new Map<string, Bean<DataSource>>()

/** The bean of a data source that the properties describe. A name always gives the same one. */
export function configuredDataSource(name: string): Bean<DataSource> {
  if (!beans.has(name)) beans.set(name, dataSourceBean(name))
  return beans.get(name)!
}

/** What another starter's check can know of a database. Nothing, if the application opens it. */
export async function foreseeDatabase(
  name: string,
  config: Config,
  has: CheckContext['has'],
): Promise<{ dialect: Dialect; isNew: boolean } | undefined> {
  if (!has(configuredDataSource(name))) return undefined
  const { primary } = await targetsOf(optionsOf(name, config))
  const isNew = primary.dialect === 'sqlite' && !existsSync(primary.path)
  return { dialect: primary.dialect, isNew }
}

function dataSourceBean(name: string): Bean<DataSource> {
  return bean({
    provides: dataSource(name),
    when: name === DEFAULT_NAME ? [hasDefault, onMissingBean()] : [onMissingBean()],
    inject: {
      settings: DataSourceProperties,
      initializers: all(DataSourceInitializer),
      config: Config,
      logger: Logger,
      application: Application,
    },
    check: ({ config }, { warn }) => targetsOf({ ...optionsOf(name, config), logger: { warn } }),
    async create({ settings, initializers, config, logger, application }, targets) {
      const { PooledDataSource } = await import('./pooled-data-source.ts')
      const phase = config.get('leaven.lifecycle.timeout-per-shutdown-phase')
      const source = await PooledDataSource.open(targets, {
        ...optionsOf(name, config),
        logger,
        closeTimeout: phase === undefined ? undefined : parseDuration(phase),
        keepWaiting: () => application.stage !== 'stopping',
      })
      logger.info(
        name === DEFAULT_NAME && settings.url === undefined
          ? `leaven.datasource.url is not set: using the embedded database ${source.url} (${source.product})`
          : `Connected to ${source.url} (${source.product})`,
      )
      try {
        for (const initialize of initializers) await initialize(source)
      } catch (error) {
        await source.close()
        throw error
      }
      return source
    },
    destroy: (source) => source.close(),
  })
}

function optionsOf(name: string, config: Config): DataSourceOptions {
  const settings = config.bind(DataSourceProperties)
  const { url = EMBEDDED_URL, ...options } =
    name === DEFAULT_NAME ? settings : settings.named[name]!
  return { ...options, url, name, root: config.root }
}

async function targetsOf(options: DataSourceOptions): Promise<Targets> {
  return (await import('./targets.ts')).targetsOf(options)
}
