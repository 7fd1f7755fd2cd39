import type { FastifySchema } from 'fastify'
import type { RouteOptions } from './route.ts'
import { isStandard } from './standard/schema.ts'

const PARTS = ['params', 'query', 'querystring', 'headers', 'body', 'response']
const NOTES = ['summary', 'description', 'operationId', 'tags', 'deprecated']

/** Moves what Fastify's `schema` option holds to where all of Leaven looks for it. */
export function withSchemaLifted(options: RouteOptions): RouteOptions {
  if (!options.schema) return options
  const lifted: Record<string, unknown> = { ...options }
  const given = Object.entries(options.schema).filter(([, value]) => value !== undefined)
  for (const [key, schema] of given.filter(([key]) => PARTS.includes(key))) {
    const name = key === 'querystring' ? 'query' : key
    if ((lifted[name] ??= schema) === schema) continue
    throw new Error(`it has both '${name}' and 'schema.${key}', and only one could be enforced`)
  }
  const notes = given.filter(([key]) => NOTES.includes(key))
  if ('hide' in options.schema && options.schema.hide) lifted.openapi ??= false
  if (lifted.openapi !== false)
    lifted.openapi = { ...Object.fromEntries(notes), ...options.openapi }
  return { ...lifted, schema: Object.fromEntries(given.filter(([key]) => !PARTS.includes(key))) }
}

/** The schemas of the request's parts under Fastify's names, without those that `isLeftOut`. */
export function requestSchemas(
  { params, query, headers, body }: RouteOptions,
  isLeftOut: (schema: unknown) => boolean,
): FastifySchema {
  const parts = Object.entries({ params, querystring: query, headers, body })
  return Object.fromEntries(parts.filter(([, it]) => it !== undefined && !isLeftOut(it)))
}

/** The schemas by status. A success that has none gets that of the first, and not none at all. */
export function responseSchemas({ response, status = 200 }: RouteOptions): Record<string, unknown> {
  if (!response) return {}
  const declared = Object.entries(isByStatus(response) ? response : { [status]: response })
  const first = declared.find(([code]) => code.startsWith('2'))
  const schemas = declared.map(([code, schema]) => [code.toLowerCase(), schema])
  return { ...(first && { '2xx': first[1] }), ...Object.fromEntries(schemas) }
}

function isByStatus(response: object): boolean {
  const keys = isStandard(response) ? [] : Object.keys(response)
  // Beside other keywords, `default` is a schema's own.
  return keys.join() === 'default' || keys.some((key) => /^[1-5](?:\d\d|xx)$/i.test(key))
}
