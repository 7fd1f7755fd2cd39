import type { FastifyInstance } from 'fastify'
import { type Application, closest, type Logger } from 'leaven'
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
export function checkRoute(
  route: Route,
  place: () => string,
  isGuarded: boolean,
  logger: Logger,
): void {
  const { options, middleware, handler } = route
  const form = '(path, { preHandler: [requireLogin] }, handler)'
  if (middleware.length > 0) {
    const fault =
      typeof handler === 'function'
        ? 'has more than options before its handler, such as middleware, and that would never run'
        : 'does not end with its handler, so what follows that would never be read'
    throw failure(
      'LEAVEN_ROUTE_UNGUARDED',
      `${place()} ${fault}.`,
      `Write it as ${form}. A hook gets (request, reply).`,
    )
  }
  if (typeof handler !== 'function') {
    logger.warn(
      `${place()} does not end with a function, so every call fails. Write it as ${form}.`,
    )
  }
  refuseStrayAuth(options.schema, place, "Move it out of 'schema', among the options.")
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

/** What Spring, NestJS, Express and Fastify call the methods of an interceptor. */
const METHODS = [
  [
    'before',
    '(request, reply)',
    ['preHandle', 'intercept', 'canActivate', 'use', ...REQUEST_HOOKS],
  ],
  ['after', '(request, reply)', ['postHandle', 'afterCompletion', 'onResponse']],
  ['applies', '(route)', []],
] as const

export function checkInterceptors(
  interceptors: readonly Interceptor[],
  application: Application,
  logger: Logger,
): void {
  for (const [index, interceptor] of interceptors.entries()) {
    const about = (fault: string): string => {
      const beans = application.describe().beans.filter((it) => it.provides === 'interceptor')
      return `The interceptor '${beans[index]?.name}' (${beans[index]?.site}) ${fault}, which nothing calls.`
    }
    const refuse = (fault: string): never => {
      throw failure(
        'LEAVEN_ROUTE_UNGUARDED',
        about(fault),
        'Give it the method before(request, reply). To refuse a request, throw an HttpError.',
      )
    }
    const isIdle = !interceptor.before && !interceptor.after
    if (isIdle && typeof interceptor === 'function') refuse('is a function')
    const strays = new Set(methodsOf(interceptor))
    for (const [method] of METHODS) strays.delete(method)
    for (const [method, parameters, others] of METHODS) {
      if (interceptor[method]) continue
      const name = others.find((it) => strays.has(it)) ?? closest(method, strays)
      if (!name) continue
      if (isIdle && method === 'before') refuse(`has the method ${name}`)
      logger.warn(`${about(`has the method ${name}`)} Give it the method ${method}${parameters}.`)
      strays.delete(name)
    }
    if (isIdle && strays.size > 0) {
      logger.warn(`${about(`has only ${[...strays].join(', ')}`)} Give it before or after.`)
    }
  }
}

function methodsOf(object: object | null): string[] {
  if (object === null || object === Object.prototype) return []
  const own = Object.entries(Object.getOwnPropertyDescriptors(object)).flatMap(
    ([name, { value }]) => (typeof value === 'function' && name !== 'constructor' ? name : []),
  )
  return [...own, ...methodsOf(Object.getPrototypeOf(object) as object | null)]
}
