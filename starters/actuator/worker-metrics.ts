import { bean, onMissingBean, onNotWebApplication, starter } from 'leaven'
import { Metrics } from './metrics/metrics.ts'
import { silentMetrics } from './metrics/silent.ts'

/** A worker has no endpoints, and may share beans that record metrics with a service that has. */
export default starter({
  name: 'worker-metrics',
  when: [onNotWebApplication()],
  // Last, so that any other starter's fallback comes first.
  order: Number.MAX_SAFE_INTEGER,
  beans: [bean({ provides: Metrics, when: [onMissingBean()], create: () => silentMetrics })],
})
