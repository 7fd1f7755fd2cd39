import type { RouteOptions } from 'fastify'
import { bean, type Bean, onBean, starter } from 'leaven'
import { registry } from './metrics/registry-bean.ts'

/** Every route that was added to the application's server. */
export const RouteTable: Bean<RouteOptions[]> = bean({ name: 'routeTable', create: () => [] })

/** First of all, to see every route and request. The actuator itself comes late, behind every guard. */
export default starter({
  name: 'route-table',
  when: [onBean(RouteTable)],
  order: Number.MIN_SAFE_INTEGER,
  inject: { routes: RouteTable, registry },
  plugin(fastify, { routes, registry }) {
    registry?.watchRequests(fastify)
    // A copy, because Fastify uses one object for `/users` and `/users/` under a prefix.
    fastify.addHook('onRoute', (route) => void routes.push({ ...route }))
  },
})
