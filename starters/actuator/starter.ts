import { bean, Listener, Logger, onMissingBean, onWebApplication, starter } from 'leaven'
import { Actuator } from './actuator.ts'
import { accessTo } from './exposure.ts'
import { Metrics } from './metrics/metrics.ts'
import { silentMetrics } from './metrics/silent.ts'
import { PARTS } from './parts.ts'
import { ManagementProperties } from './properties.ts'
import { RouteTable } from './route-table.ts'

const registry = bean({
  name: 'metricRegistry',
  inject: { settings: ManagementProperties, logger: Logger },
  async create({ settings, logger }) {
    if (['metrics', 'prometheus'].every((id) => accessTo(id, settings) === 'none')) return undefined
    const { MetricRegistry } = await import('./metrics/registry.ts')
    return new MetricRegistry(settings.metrics.tags, logger)
  },
})

const actuator = bean({
  name: 'actuator',
  inject: { ...PARTS, registry },
  create: (parts) => Actuator.assemble(parts),
  destroy: (it) => it.close(),
})

export default starter({
  name: 'actuator',
  when: [onWebApplication()],
  // Just before the controllers, so that every other plugin's hooks and guards apply.
  order: Number.MAX_SAFE_INTEGER - 1,
  beans: [
    RouteTable,
    registry,
    actuator,
    bean({
      provides: Metrics,
      when: [onMissingBean()],
      inject: { registry },
      create: ({ registry }): Metrics => registry ?? silentMetrics,
    }),
    bean({
      provides: Listener,
      name: 'actuatorLifecycle',
      inject: { actuator },
      create: ({ actuator }) => actuator,
    }),
  ],
  inject: { actuator },
  plugin: (fastify, { actuator }) => actuator.mount(fastify),
})
