import { bean, Listener, onMissingBean, onWebApplication, starter } from 'leaven'
import { Actuator } from './actuator.ts'
import { checkSettings } from './checks.ts'
import { Metrics } from './metrics/metrics.ts'
import { registry } from './metrics/registry-bean.ts'
import { silentMetrics } from './metrics/silent.ts'
import { PARTS } from './parts.ts'
import { RouteTable } from './route-table.ts'

const actuator = bean({
  name: 'actuator',
  inject: { ...PARTS, registry },
  check: checkSettings,
  create: (parts, checked) => Actuator.assemble({ ...parts, ...checked }),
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
