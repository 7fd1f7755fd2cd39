import type { FastifyInstance, onSendHookHandler, RouteOptions as FastifyRoute } from 'fastify'
import { parseDuration } from 'leaven'
import { hooksFor, type Interceptor } from './interceptor.ts'
import type { RequestTracker } from './request-context.ts'
import { joinHooks } from './route-hooks.ts'
import { fastifySchema } from './route-schemas.ts'
import type { Route, RouteInfo, RouteOptions } from './route.ts'
import { InFlight } from './server/in-flight.ts'

/**
 * Adds one route of a controller to Fastify, with only the hooks that it needs. `written` is
 * `route.options` as plain data: to pass an option on is not to read it.
 */
export function mount(
  fastify: FastifyInstance,
  route: RouteInfo,
  written: RouteOptions,
  handler: Route['handler'],
  interceptors: readonly Interceptor[],
  tracker: RequestTracker | undefined,
): void {
  const { params: _p, query: _q, headers: _h, body: _b, response: _r, ...passed } = written
  const { status, auth, rateLimit, rawBody: _raw, config, ...forFastify } = passed
  if (!handler) throw new Error('it has no handler')
  const isSocket = written.websocket === true && fastify.hasPlugin('@fastify/websocket')
  const takesReply = handler.length > 1 && !isSocket
  const { preHandler, ...around } = hooksFor(route, interceptors)

  const inFlight = InFlight.of(fastify)
  const answer: FastifyRoute['handler'] = (request, reply) => {
    if (status !== undefined) reply.code(status)
    const storage = tracker?.lateStorage
    const result = storage ? storage.run(request, handler, request, reply) : handler(request, reply)
    if (result instanceof Promise) inFlight.track(result)
    // Fastify would wait for an answer that this handler has no means to give.
    else if (result === undefined && !takesReply) reply.send()
    return result
  }

  fastify.route({
    ...forFastify,
    ...joinHooks(around, written, { preHandler, onSend: takesReply ? declareCharset : undefined }),
    method: route.method,
    url: route.path,
    schema: fastifySchema(written),
    config: {
      ...config,
      route,
      auth,
      ...(rateLimit !== undefined && { rateLimit: rateLimit && limitOf(rateLimit) }),
    },
    handler: isSocket ? handler : answer,
  } as FastifyRoute)
}

/** Fastify writes a string as UTF-8, and says so only if it chose the type itself. */
const declareCharset: onSendHookHandler = (_request, reply, payload, done) => {
  const type = reply.getHeader('content-type')
  if (typeof payload === 'string' && typeof type === 'string' && /^text\/[^;]+$/.test(type)) {
    reply.type(`${type}; charset=utf-8`)
  }
  done(null, payload)
}

function limitOf({
  max,
  timeWindow = '1m',
}: Exclude<RouteOptions['rateLimit'], false | undefined>) {
  const ms = parseDuration(timeWindow)
  if (ms && ms >= 1 && Number.isInteger(max) && max > 0) return { max, timeWindow: ms }
  throw new Error("its rateLimit must be like { max: 5, timeWindow: '1m' }")
}
