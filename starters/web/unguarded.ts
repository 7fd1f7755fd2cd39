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

/** The compiler refuses these places too, but in JavaScript the route would be more open than it reads. */
export function refuseStrayAuth(holder: unknown, subject: () => string, action: string): void {
  const { auth }: { auth?: unknown } = typeof holder === 'object' ? { ...holder } : {}
  if (auth === undefined) return
  throw failure('LEAVEN_ROUTE_UNGUARDED', `${subject()} has an auth that nothing reads.`, action)
}

/** Both checks, for the routes of plain Fastify plugins. */
export function checkPluginAuth(fastify: FastifyInstance, isGuarded: boolean): void {
  fastify.addHook('onRoute', (route) => {
    const subject = (): string => `The route ${String(route.method)} ${route.url}`
    refuseStrayAuth(route, subject, 'A plain Fastify route takes it as { config: { auth } }.')
    if (!isGuarded) refuseAuth(route.config?.auth, subject)
  })
}
