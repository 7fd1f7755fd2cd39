import {
  all,
  anyOf,
  Application,
  type Bean,
  bean,
  Config,
  HealthIndicator,
  Logger,
  Meters,
  onExpression,
  onMissingBean,
  onPackage,
  onProperty,
  optional,
  parseDuration,
  starter,
} from 'leaven'
import { DataSource, dataSource, DataSourceInitializer, DEFAULT_NAME } from './data-source.ts'
import { databaseHealth, poolMeters } from './monitoring.ts'
import { openDataSource } from './open.ts'
import { DataSourceProperties } from './properties.ts'

const EMBEDDED_URL = 'sqlite:data/application.db'

const namesIn = (config: Config): string[] => Object.keys(config.bind(DataSourceProperties).named)

const hasDefault = anyOf(onProperty('leaven.datasource.url'), onPackage('libsql'))
const hasNamed = onExpression('leaven.datasource.named has an entry', ({ config }) => {
  return namesIn(config).length > 0
})

export default starter({
  name: 'datasource',
  when: [anyOf(onProperty('leaven.datasource.url'), onPackage('libsql'), hasNamed)],
  beans(config) {
    const names = [...new Set([DEFAULT_NAME, ...namesIn(config)])]
    const inject = Object.fromEntries(names.map((name) => [name, optional(dataSource(name))]))
    const present = (sources: Record<string, DataSource | undefined>): DataSource[] =>
      Object.values(sources).filter((source) => source !== undefined)
    return [
      ...names.map(dataSourceBean),
      bean({
        provides: HealthIndicator,
        name: 'dbHealthIndicator',
        inject,
        create: (sources) => databaseHealth(present(sources)),
      }),
      bean({
        provides: Meters,
        name: 'poolMeters',
        inject,
        create: (sources) => poolMeters(present(sources)),
      }),
    ]
  },
  inject: { source: optional(DataSource) },
  plugin(fastify, { source }) {
    if (source && !fastify.hasDecorator('dataSource')) fastify.decorate('dataSource', source)
  },
})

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
    async create({ settings, initializers, config, logger, application }) {
      const { url, ...options } = name === DEFAULT_NAME ? settings : settings.named[name]!
      const phase = config.get('leaven.lifecycle.timeout-per-shutdown-phase')
      const source = await openDataSource({
        ...options,
        url: url ?? EMBEDDED_URL,
        name,
        logger,
        root: config.root,
        closeTimeout: phase === undefined ? undefined : parseDuration(phase),
        keepWaiting: () => application.stage !== 'stopping',
      })
      logger.info(
        url === undefined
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
