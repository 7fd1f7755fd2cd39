import type { FastifyReply, FastifyRequest, RouteShorthandOptions } from 'fastify'
import { type Token, token } from 'leaven'
import { isAnswered, stopIfAnswered, watchForAnswer } from './answered.ts'
import type { RouteInfo } from './route.ts'
import { whenOver } from './server/endings.ts'
import { InFlight } from './server/in-flight.ts'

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
  /** Runs once, whatever happened: when the response is sent, or the client has left. */
  after?(request: FastifyRequest, reply: FastifyReply, completion: Completion): unknown
}

export const Interceptor: Token<Interceptor> = token('interceptor')

interface Call {
  error: unknown
  isComplete: boolean
}

const CALL = Symbol('leaven.call')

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
    hooks.preHandler = [(request, reply) => runBefores(befores, request, reply), stopIfAnswered]
  }
  if (afters.length === 0) return hooks

  const complete = (request: FastifyRequest, reply: FastifyReply): void => {
    const call = callOf(request)
    if (call.isComplete) return
    call.isComplete = true
    const completion = { route, error: call.error, durationMs: reply.elapsedTime }
    void runAfters(afters, request, reply, completion)
  }
  // Fastify has no `onResponse` for a client that left before the end.
  hooks.onRequest = (request, reply, done) => {
    whenOver(reply, () => complete(request, reply))
    done()
  }
  hooks.onError = (request, reply, error, done) => {
    callOf(request).error = error
    if (reply.leavenEnding) complete(request, reply)
    done()
  }
  hooks.onResponse = (request, reply, done) => {
    complete(request, reply)
    done()
  }
  return hooks
}

function callOf(request: FastifyRequest & { [CALL]?: Call }): Call {
  return (request[CALL] ??= { error: undefined, isComplete: false })
}

async function runBefores(
  interceptors: readonly Interceptor[],
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<void> {
  watchForAnswer(reply)
  for (const interceptor of interceptors) {
    await interceptor.before!(request, reply)
    if (isAnswered(reply)) return
  }
}

async function runAfters(
  interceptors: readonly Interceptor[],
  request: FastifyRequest,
  reply: FastifyReply,
  completion: Completion,
): Promise<void> {
  for (const interceptor of interceptors) {
    try {
      const result = interceptor.after!(request, reply, completion)
      if (!(result instanceof Promise)) continue
      InFlight.of(request.server).track(result)
      await result
    } catch (err) {
      request.log.error({ err }, `An interceptor failed after ${completion.route.name}`)
    }
  }
}
