import type { FastifyInstance } from 'fastify'
import { closest } from 'leaven'
import { HOOKS } from './fastify-options.ts'
import type { RouteOptions } from './route.ts'

const KNOWN: readonly string[] = [
  ...HOOKS,
  ...`params query headers body response status rawBody log auth openapi rateLimit schema config
    constraints bodyLimit handlerTimeout errorHandler attachValidation exposeHeadRoute logLevel
    logSerializers childLoggerFactory prefixTrailingSlash validatorCompiler serializerCompiler
    schemaErrorFormatter`.split(/\s+/),
]

/** The options that Fastify's own plugins read. */
const PLUGINS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    websocket: '@fastify/websocket',
    wsHandler: '@fastify/websocket',
    compress: '@fastify/compress',
    decompress: '@fastify/compress',
    helmet: '@fastify/helmet',
    sse: '@fastify/sse',
  }),
)

/** What other frameworks call an option. */
const SYNONYMS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    query: 'querystring queryString',
    status: 'statusCode httpCode',
    auth: 'roles public',
    preHandler: 'middleware guards use',
    openapi: 'summary description tags operationId deprecated',
  }).flatMap(([option, names]) => names.split(' ').map((name) => [name, option] as const)),
)

export interface Watched {
  /** The same options, which note it when one that is not known is read. */
  readonly options: RouteOptions
  /** For each that has been neither claimed nor read, the end of a sentence about its route. */
  readonly complaints: () => string[]
}

export function watchOptions(
  given: RouteOptions,
  claimed: readonly string[],
  fastify: FastifyInstance,
): Watched {
  const isClaimed = (name: string): boolean =>
    KNOWN.includes(name) || claimed.includes(name) || fastify.hasPlugin(PLUGINS.get(name) ?? '')
  const unread = new Map(
    Object.entries(given).filter(([name, value]) => value !== undefined && !isClaimed(name)),
  )
  const options = unread.size === 0 ? given : { ...given }
  for (const [name, value] of unread) {
    Object.defineProperty(options, name, { get: () => (unread.delete(name), value) })
    // To switch off a plugin that is not there asks for what happens anyway.
    if (value === false && PLUGINS.has(name)) unread.delete(name)
  }
  return { options, complaints: () => [...unread.keys()].map((name) => complaint(name, claimed)) }
}

function complaint(name: string, claimed: readonly string[]): string {
  const plugin = PLUGINS.get(name)
  if (plugin) return `has the option '${name}', which does nothing until ${plugin} is registered.`
  const meant = SYNONYMS.get(name) ?? closest(name, [...KNOWN, ...PLUGINS.keys(), ...claimed])
  const guess = meant ? ` Did you mean '${meant}'?` : ''
  return (
    `has the option '${name}', which nothing claims.${guess} ` +
    `If it is read later, claim it with routeOption('${name}').`
  )
}
