import type { FastifySchema } from 'fastify'
import type { RouteOptions } from './route.ts'
import { isStandard } from './standard/schema.ts'

export const SCHEMA_PARTS: readonly string[] = [
  'params',
  'query',
  'querystring',
  'headers',
  'body',
  'response',
]
export const SCHEMA_NOTES: readonly string[] = [
  'summary',
  'description',
  'operationId',
  'tags',
  'deprecated',
]

/** Copies what Fastify's `schema` option holds to where all of Leaven looks for it. */
export function withSchemaLifted(options: RouteOptions): RouteOptions {
  if (!options.schema) return options
  const lifted: Record<string, unknown> = { ...options }
  const given = Object.entries(options.schema).filter(([, value]) => value !== undefined)
  for (const [key, schema] of given.filter(([key]) => SCHEMA_PARTS.includes(key))) {
    const name = key === 'querystring' ? 'query' : key
    if ((lifted[name] ??= schema) === schema) continue
    throw new Error(`it has both '${name}' and 'schema.${key}', and only one could be enforced`)
  }
  const notes = given.filter(([key]) => SCHEMA_NOTES.includes(key))
  if ('hide' in options.schema && options.schema.hide) lifted.openapi ??= false
  if (lifted.openapi !== false)
    lifted.openapi = { ...Object.fromEntries(notes), ...options.openapi }
  return lifted
}

/** All of a route's schemas, in the form of Fastify's `schema` option. */
export function fastifySchema(options: RouteOptions): FastifySchema | undefined {
  const { params, query, headers, body, response, status = 200 } = options
  const responses = response && (isByStatus(response) ? response : { [status]: response })
  const parts = {
    params,
    querystring: query,
    headers,
    body,
    response: responses && inLowerCase(responses),
  }
  const present = Object.entries({ ...options.schema, query: undefined, ...parts }).filter(
    ([, it]) => it !== undefined,
  )
  return present.length > 0 ? Object.fromEntries(present) : undefined
}

function inLowerCase(responses: object): object {
  const entries = Object.entries(responses).map(([status, schema]: [string, unknown]) => {
    if (schema !== undefined && schema !== null) return [status.toLowerCase(), schema]
    throw new Error(`its response for ${status} is ${String(schema)}; for no body, use Type.Null()`)
  })
  return Object.fromEntries(entries) as object
}

function isByStatus(response: object): boolean {
  const keys = isStandard(response) ? [] : Object.keys(response)
  // Beside other keywords, `default` is a schema's own.
  return keys.join() === 'default' || keys.some((key) => /^[1-5](?:\d\d|xx)$/i.test(key))
}
