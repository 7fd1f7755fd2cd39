import type { FastifyInstance } from 'fastify'
import { closest } from 'leaven'
import { FASTIFY_OPTIONS } from './option-shapes.ts'
import { PARTS } from './parts.ts'
import { SCHEMA_NOTES, SCHEMA_PARTS } from './route-schemas.ts'
import type { RouteOptions } from './route.ts'
import { SUBSCHEMAS } from './schema/parts.ts'
import { isStandard } from './standard/schema.ts'

const KNOWN: readonly string[] = [
  ...FASTIFY_OPTIONS,
  ...'params query headers body response status rawBody log auth openapi rateLimit'.split(' '),
]

const IN_SCHEMA = [...SCHEMA_PARTS, ...SCHEMA_NOTES, 'hide']
/** `@fastify/swagger` reads these there too. */
const FOR_SWAGGER = /^(?:x-.*|security|consumes|produces|externalDocs|callbacks|links|cookies)$/

const IN_CONTROLLER = ['name', 'path', 'inject', 'when', 'routes']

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
  misfits: ReadonlyMap<string, string>,
  claimed: readonly string[],
  fastify: FastifyInstance,
): Watched {
  const isKnown = (name: string): boolean =>
    (KNOWN.includes(name) && !misfits.has(name)) || fastify.hasPlugin(PLUGINS.get(name) ?? '')
  // To switch off a hook or a plugin that is not there asks for what happens anyway.
  const isOff = (name: string, value: unknown): boolean =>
    value === undefined ||
    ((value === false || value === null) && (misfits.has(name) || PLUGINS.has(name)))
  const unread = new Map(
    Object.entries(given).filter(
      ([name, value]) => !isOff(name, value) && !isKnown(name) && !claimed.includes(name),
    ),
  )
  const inner = innerComplaints(misfits.has('schema') ? { ...given, schema: {} } : given, fastify)
  const options = { ...given }
  for (const [name, value] of unread) {
    Object.defineProperty(options, name, { get: () => (unread.delete(name), value) })
  }
  const about = (name: string): string =>
    misfits.has(name)
      ? `has the option '${name}', which does nothing unless it is ${misfits.get(name)}.`
      : complaint(name, claimed)
  return { options, complaints: () => [...[...unread.keys()].map(about), ...inner] }
}

/** About what stands inside the options that are known. */
function innerComplaints(options: RouteOptions, fastify: FastifyInstance): string[] {
  const { schema = {}, config } = options
  const bare = PARTS.filter(({ field }) => hasBareFields(options[field]))
  const strays = Object.keys(schema).filter(
    (it) => !IN_SCHEMA.includes(it) && !FOR_SWAGGER.test(it),
  )
  const { route, rawBody } = Object(config) as Record<string, unknown>
  return [
    ...bare.map(
      ({ field }) => `has fields as its ${field}, which check nothing outside Type.Object({ … }).`,
    ),
    ...strays.map(
      (it) => `has 'schema.${it}', which nothing reads.${guess(closest(it, IN_SCHEMA))}`,
    ),
    ...(route === undefined ? [] : ["has 'config.route', which Leaven overwrites. Rename it."]),
    ...(rawBody && !fastify.hasPlugin('fastify-raw-body')
      ? ["has 'config.rawBody', which nothing reads. Move it out of 'config', among the options."]
      : []),
  ]
}

/** Ajv would take `{ title: Type.String() }` for a schema with a title. */
function hasBareFields(schema: unknown): boolean {
  if (!schema || Object.getPrototypeOf(schema) !== Object.prototype || isStandard(schema))
    return false
  const members = Object.entries(schema)
  const isField = ([name, it]: [string, unknown]): boolean =>
    !SUBSCHEMAS.has(name) && ('~kind' in Object(it) || isStandard(it))
  return members.length > 0 && members.every(isField)
}

/** For each option of a controller that does nothing, the end of a sentence about it. */
export function controllerComplaints(options: object): string[] {
  return Object.entries(options).flatMap(([name, value]) => {
    if (value === undefined || IN_CONTROLLER.includes(name)) return []
    const ofRoute = KNOWN.includes(name) ? name : SYNONYMS.get(name)
    const meant = /^(?:prefix|base(?:Path|Url)?|url)$/.test(name)
      ? 'path'
      : closest(name, IN_CONTROLLER)
    const remedy = ofRoute ? ` Give each of its routes the option '${ofRoute}'.` : guess(meant)
    return `has the option '${name}', which nothing reads.${remedy}`
  })
}

function guess(meant: string | undefined): string {
  return meant ? ` Did you mean '${meant}'?` : ''
}

function complaint(name: string, claimed: readonly string[]): string {
  const plugin = PLUGINS.get(name)
  if (plugin) return `has the option '${name}', which does nothing until ${plugin} is registered.`
  const meant = SYNONYMS.get(name) ?? closest(name, [...KNOWN, ...PLUGINS.keys(), ...claimed])
  return (
    `has the option '${name}', which nothing claims.${guess(meant)} ` +
    `If it is read later, claim it with routeOption('${name}').`
  )
}
