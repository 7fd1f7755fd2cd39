import type { Metrics } from './metrics.ts'

/** What `Metrics` is while nobody could read them. */
export const silentMetrics: Metrics = {
  counter: () => ({ increment() {} }),
  gauge: () => ({ set() {} }),
  timer: () => ({ record() {}, time: async (work) => work() }),
}
