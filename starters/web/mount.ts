import type {
  FastifyInstance,
  FastifySchema,
  onSendHookHandler,
  preSerializationHookHandler,
} from 'fastify'
import { parseDuration } from 'leaven'
import { hooksFor, type Interceptor } from './interceptor.ts'
import type { RequestTracker } from './request-context.ts'
import type { Route, RouteInfo, RouteOptions } from './route.ts'
import { InFlight } from './server/in-flight.ts'

/** Adds one route of a controller to Fastify, with only the hooks that it needs. */
export function mount(
  fastify: FastifyInstance,
  route: RouteInfo,
  handler: Route['handler'],
  interceptors: readonly Interceptor[],
  tracker: RequestTracker | undefined,
): void {
  const { status, auth, rateLimit } = route.options
  const inFlight = InFlight.of(fastify)
  const takesReply = handler.length > 1
  const schema = schemaOf(route.options)
  const fallback = fallbackSchema(Object.keys(schema?.response ?? {}), status ?? 200, takesReply)
  fastify.route({
    ...hooksFor(route, interceptors),
    ...(takesReply && { onSend: declareCharset }),
    ...(fallback && { preSerialization: fallback }),
    method: route.method,
    url: route.path,
    schema,
    config: { route, auth, rateLimit: rateLimit && limitOf(rateLimit) },
    handler(request, reply) {
      if (status !== undefined) reply.code(status)
      const storage = tracker?.lateStorage
      const result = storage
        ? storage.run(request, handler, request, reply)
        : handler(request, reply)
      if (result instanceof Promise) inFlight.track(result)
      // Fastify would wait for an answer that this handler has no means to give.
      else if (result === undefined && !takesReply) reply.send()
      return result
    },
  })
}

/** Fastify writes a string as UTF-8, and says so only if it chose the type itself. */
const declareCharset: onSendHookHandler = (_request, reply, payload, done) => {
  const type = reply.getHeader('content-type')
  if (typeof payload === 'string' && typeof type === 'string' && /^text\/[^;]+$/.test(type)) {
    reply.type(`${type}; charset=utf-8`)
  }
  done(null, payload)
}

function schemaOf({
  params,
  query,
  headers,
  body,
  response,
  status = 200,
}: RouteOptions): FastifySchema | undefined {
  const responses = response && (isByStatus(response) ? response : { [status]: response })
  const parts = Object.entries({ params, querystring: query, headers, body, response: responses })
  const present = parts.filter(([, schema]) => schema !== undefined)
  return present.length > 0 ? Object.fromEntries(present) : undefined
}

function isByStatus(response: object): boolean {
  const keys = Object.keys(response)
  // Beside other keywords, `default` is a schema's own.
  return keys.join() === 'default' || keys.some((key) => /^[1-5](?:\d\d|xx)$/.test(key))
}

/** A success whose status has no schema gets that of the first success, and not none at all. */
function fallbackSchema(
  declared: readonly string[],
  status: number,
  mayChooseStatus: boolean,
): preSerializationHookHandler | undefined {
  const first = declared.find((code) => code.startsWith('2'))
  const isCovered = (code: number): boolean =>
    code >= 300 || declared.includes(String(code)) || declared.includes('2xx')
  if (!first || (isCovered(status) && !mayChooseStatus)) return undefined
  return (_request, reply, payload, done) => {
    const serialize = !isCovered(reply.statusCode) && reply.getSerializationFunction(first)
    if (typeof serialize === 'function') reply.serializer(serialize)
    done(null, payload)
  }
}

function limitOf({
  max,
  timeWindow = '1m',
}: Exclude<RouteOptions['rateLimit'], false | undefined>) {
  const ms = parseDuration(timeWindow)
  if (ms && ms >= 1 && Number.isInteger(max) && max > 0) return { max, timeWindow: ms }
  throw new Error("its rateLimit must be like { max: 5, timeWindow: '1m' }")
}
