import type { FastifyReply, FastifyRequest, RouteShorthandOptions } from 'fastify'
import { type Token, token } from 'leaven'
import type { RouteInfo } from './route.ts'

export interface Completion {
  readonly route: RouteInfo
  /** What the handler, a hook or validation threw. */
  readonly error: unknown
  readonly durationMs: number
}

/**
 * Runs around the routes of controllers: `before` in the order of the beans, `after` in reverse.
 *
 * @example
 * bean({ provides: Interceptor, name: 'audit', create: () => ({
 *   applies: (route) => route.method !== 'GET',
 *   after: (request, reply, { route }) => request.log.info(`${route.name} was called`),
 * }) })
 */
export interface Interceptor {
  /** Asked once per route, at start-up. Without it, the interceptor applies to every route. */
  applies?(route: RouteInfo): boolean
  /** Runs after validation. It may answer the request itself, or throw. */
  before?(request: FastifyRequest, reply: FastifyReply): unknown
  /** Runs when the response is sent, whatever happened. */
  after?(request: FastifyRequest, reply: FastifyReply, completion: Completion): unknown
}

export const Interceptor: Token<Interceptor> = token('interceptor')

const errors = new WeakMap<FastifyRequest, unknown>()

/** The Fastify hooks for one route. A route that nothing applies to gets none. */
export function hooksFor(
  route: RouteInfo,
  interceptors: readonly Interceptor[],
): RouteShorthandOptions {
  const applying = interceptors.filter((interceptor) => interceptor.applies?.(route) ?? true)
  const befores = applying.filter((interceptor) => interceptor.before !== undefined)
  const afters = applying.filter((interceptor) => interceptor.after !== undefined).reverse()
  const hooks: RouteShorthandOptions = {}
  if (befores.length > 0) {
    hooks.preHandler = befores.map((interceptor) => async (request, reply) => {
      await interceptor.before!(request, reply)
    })
  }
  if (afters.length > 0) {
    hooks.onError = (request, _reply, error, done) => {
      errors.set(request, error)
      done()
    }
    hooks.onResponse = async (request, reply) => {
      const completion = { route, error: errors.get(request), durationMs: reply.elapsedTime }
      for (const interceptor of afters) {
        try {
          await interceptor.after!(request, reply, completion)
        } catch (err) {
          request.log.error({ err }, `An interceptor failed after ${route.name}`)
        }
      }
    }
  }
  return hooks
}
