import type { FastifyInstance } from 'fastify'
import { failure } from './errors.ts'
import type { RouteOptions } from './route.ts'

/** For an application without a guard. `route` names the route, to begin a sentence. */
export function refuseAuth(auth: RouteOptions['auth'], route: () => string): void {
  if (auth === undefined || auth === 'public') return
  throw failure(
    'LEAVEN_ROUTE_UNGUARDED',
    `${route()} asks for authentication, but the security starter is off, so anyone could call it.`,
    'Set leaven.security.jwt.secret or another source of keys, or remove its auth option.',
  )
}

/** The same for the routes of plain Fastify plugins. */
export function refusePluginAuth(fastify: FastifyInstance): void {
  fastify.addHook('onRoute', ({ method, url, config }) =>
    refuseAuth(config?.auth, () => `The route ${String(method)} ${url}`),
  )
}
