import type { FastifyInstance } from 'fastify'
import type { Application, Logger } from 'leaven'
import { failure } from './errors.ts'
import { REQUEST_HOOKS } from './fastify-options.ts'
import type { Interceptor } from './interceptor.ts'
import type { Route, RouteOptions } from './route.ts'

/** For an application without a guard. `route` names the route, to begin a sentence. */
function refuseAuth(auth: RouteOptions['auth'], route: () => string): void {
  if (auth === undefined || auth === 'public') return
  throw failure(
    'LEAVEN_ROUTE_UNGUARDED',
    `${route()} asks for authentication, but the security starter is off, so anyone could call it.`,
    'Set leaven.security.jwt.secret or another source of keys, or remove its auth option.',
  )
}

/** The compiler refuses these places too, but in JavaScript the route would be more open than it reads. */
function refuseStrayAuth(holder: unknown, subject: () => string, action: string): void {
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

/** Refuses the ways to write a check of a controller's route that would never run. */
export function checkRoute(route: Route, place: () => string, isGuarded: boolean): void {
  const { options, middleware } = route
  if (middleware.length > 0) {
    throw failure(
      'LEAVEN_ROUTE_UNGUARDED',
      `${place()} has more than options before its handler, such as middleware, and that would never run.`,
      'Write it as (path, { preHandler: [requireLogin] }, handler). A hook gets (request, reply).',
    )
  }
  refuseStrayAuth(options.config, place, "Move it out of 'config', among the options.")
  if (!isGuarded) refuseAuth(options.auth, place)
}

/** Like an auth, a hook belongs to a route. */
export function checkController(options: { readonly name: string }): void {
  const subject = `The controller '${options.name}'`
  refuseStrayAuth(options, () => subject, 'Give it to each of its routes.')
  const hook = REQUEST_HOOKS.find((name) => Reflect.get(options, name) !== undefined)
  if (!hook) return
  throw failure(
    'LEAVEN_ROUTE_UNGUARDED',
    `${subject} has the hook ${hook}, which nothing would run.`,
    'Give it to each of its routes, or write an Interceptor whose applies tests route.controller.',
  )
}

/** What Spring, NestJS, Express and Fastify call the two methods of an interceptor. */
const OTHER_NAMES = {
  before: ['preHandle', 'intercept', 'canActivate', 'use', ...REQUEST_HOOKS],
  after: ['postHandle', 'afterCompletion', 'onResponse'],
}

export function checkInterceptors(
  interceptors: readonly Interceptor[],
  application: Application,
  logger: Logger,
): void {
  for (const [index, interceptor] of interceptors.entries()) {
    for (const method of ['before', 'after'] as const) {
      if (interceptor[method]) continue
      const isIdle = !interceptor.before && !interceptor.after
      const name = OTHER_NAMES[method].find(
        (it) => typeof Reflect.get(interceptor, it) === 'function',
      )
      const isBare = isIdle && typeof interceptor === 'function'
      if (!name && !isBare) continue
      const beans = application.describe().beans.filter((it) => it.provides === 'interceptor')
      const subject = `The interceptor '${beans[index]?.name}' (${beans[index]?.site})`
      const message = `${subject} ${name ? `has the method ${name}` : 'is a function'}, which nothing calls.`
      const action = `Give it the method ${method}(request, reply).`
      if (isIdle && method === 'before') {
        throw failure(
          'LEAVEN_ROUTE_UNGUARDED',
          message,
          `${action} To refuse a request, throw an HttpError.`,
        )
      }
      logger.warn(`${message} ${action}`)
    }
  }
}
