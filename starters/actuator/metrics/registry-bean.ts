import { bean, type Bean, Logger } from 'leaven'
import { accessTo } from '../exposure.ts'
import { ManagementProperties } from '../properties.ts'
import type { MetricRegistry } from './registry.ts'

/** There is a registry only if metrics are exposed. */
export const registry: Bean<MetricRegistry | undefined> = bean({
  name: 'metricRegistry',
  inject: { settings: ManagementProperties, logger: Logger },
  async create({ settings, logger }) {
    if (['metrics', 'prometheus'].every((id) => accessTo(id, settings) === 'none')) return undefined
    const { MetricRegistry } = await import('./registry.ts')
    return new MetricRegistry(settings.metrics.tags, logger)
  },
})
