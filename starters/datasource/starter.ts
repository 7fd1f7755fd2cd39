import {
  anyOf,
  bean,
  type Config,
  HealthIndicator,
  Meters,
  onExpression,
  onPackage,
  onProperty,
  optional,
  starter,
} from 'leaven'
import { configuredDataSource } from './configured.ts'
import { DataSource, dataSource, DEFAULT_NAME } from './data-source.ts'
import { databaseHealth, poolMeters } from './monitoring.ts'
import { DataSourceProperties } from './properties.ts'

const namesIn = (config: Config): string[] => Object.keys(config.bind(DataSourceProperties).named)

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
      ...names.map(configuredDataSource),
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
