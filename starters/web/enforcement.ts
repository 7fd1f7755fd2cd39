import type { FastifyInstance, FastifySchema, RouteOptions as FastifyRoute } from 'fastify'
import type { Logger } from 'leaven'
import type { RouteInfo } from './route.ts'
import { isForeign } from './schema/compilers.ts'
import { UNDECLARED } from './schema/serializer.ts'
import { isStandard } from './standard/schema.ts'
import { standardStep } from './standard/step.ts'

type Responses = Readonly<Record<string, { readonly content?: Responses }>>

/**
 * Makes the schemas of `routes` hold where Fastify alone would not. It is the last `onRoute` hook, so
 * a plugin's own has seen the route as it was written, and has added its guards or its compilers.
 */
export function enforceSchemas(
  fastify: FastifyInstance,
  routes: ReadonlySet<RouteInfo>,
  log: Logger,
): void {
  const written = new Map<FastifyRoute, FastifySchema | undefined>()
  fastify.addHook('onRoute', function (route) {
    const info = route.config?.route
    if (!info || !routes.has(info)) return
    written.set(route, route.schema)
    if (!isForeign(route.validatorCompiler ?? this.validatorCompiler)) {
      const format = route.schemaErrorFormatter ?? settingOf(this, 'schemaErrorFormatter')
      const step = standardStep(route, info.method, format)
      if (step) route.preValidation = [route.preValidation ?? [], step].flat() as (typeof step)[]
      const others = Object.entries(route.schema ?? {}).filter(([, it]) => !isStandard(it))
      route.schema = Object.fromEntries(others)
    }
    const response = withSuccessesCovered({ ...(route.schema?.response as Responses) })
    route.schema = isForeign(route.serializerCompiler ?? this.serializerCompiler)
      ? { ...route.schema, ...(Object.keys(response).length > 0 && { response }) }
      : { ...route.schema, response: { default: UNDECLARED, ...withTypesCovered(response) } }
    const isBypassed = info.options.response && settingOf(this, 'replySerializerDefault')
    if (isBypassed && route.method === info.method) {
      log.warn(
        `The response schema of '${info.name}' removes nothing, because a plugin has called ` +
          'setReplySerializer. Call that inside a scope of its own, or use setSerializerCompiler.',
      )
    }
  })
  // Fastify has compiled them by now. A plugin that lists routes, as @fastify/swagger does, reads on.
  fastify.addHook('onReady', async () => {
    for (const [route, schema] of written) route.schema = schema
    written.clear()
  })
}

/** A success that has no schema gets that of the first, and not none at all. */
function withSuccessesCovered(responses: Responses): Responses {
  const first = Object.entries(responses).find(([status]) => status.startsWith('2'))
  return { ...(first && { '2xx': first[1] }), ...responses }
}

/** So does an object that is sent under a media type which `content` does not list. */
function withTypesCovered(responses: Responses): Responses {
  const covered = Object.entries(responses).map(([status, response]) => {
    if (!response.content) return [status, response]
    const [, json] = Object.entries(response.content).find(([type]) => /json/i.test(type)) ?? []
    const content = { '*/*': json ?? { schema: UNDECLARED }, ...response.content }
    return [status, { ...response, content }]
  })
  return Object.fromEntries(covered) as Responses
}

/** Fastify has a setter for each of these, and no getter. */
function settingOf<T>(
  scope: object | null,
  name: 'schemaErrorFormatter' | 'replySerializerDefault',
): T | undefined {
  if (!scope) return undefined
  const key = Object.getOwnPropertySymbols(scope).find((it) => it.description === `fastify.${name}`)
  if (!key) return settingOf(Object.getPrototypeOf(scope) as object | null, name)
  return (Reflect.get(scope, key) as T | null) ?? undefined
}
