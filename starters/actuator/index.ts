export { Endpoint, InfoContributor } from './endpoint.ts'
export type { EndpointCall } from './endpoint.ts'
export { Metrics } from './metrics/metrics.ts'
export type { Counter, Gauge, MetricOptions, Tags, Timer } from './metrics/metrics.ts'
