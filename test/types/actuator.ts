import { bean } from 'leaven'
import { Endpoint, InfoContributor, type Metrics } from 'leaven/actuator'
import { exactly } from './exactly.ts'

declare const metrics: Metrics
const placed = metrics.counter('orders.placed', { tags: ['channel'] })
placed.increment({ channel: 'web' })
// @ts-expect-error: not one of the counter's tags
placed.increment({ chanel: 'web' })
// @ts-expect-error: it has no tags
metrics.gauge('orders.waiting').set(1, { channel: 'web' })
exactly<number>()(await metrics.timer('bake').time(async () => 1))

bean({
  provides: Endpoint,
  create: () => ({ id: 'queue', read: ({ selector }) => exactly<string | undefined>()(selector) }),
})
// @ts-expect-error: an endpoint needs an id
bean({ provides: Endpoint, create: () => ({ read: () => 1 }) })
// @ts-expect-error: a contributor is a function
bean({ provides: InfoContributor, create: () => ({ region: 'eu-1' }) })
