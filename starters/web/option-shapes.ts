import type { FastifyInstance } from 'fastify'
import { HOOKS, REQUEST_HOOKS } from './fastify-options.ts'
import { isStandard } from './standard/schema.ts'

type Shape = readonly [description: string, test: (value: unknown, on: FastifyInstance) => boolean]

const isFunction = (value: unknown): boolean => typeof value === 'function'
const isRecord = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
const isCount = (value: unknown): boolean => Number.isInteger(value) && Number(value) > 0

const each = (names: readonly string[], shape: Shape): [string, Shape][] =>
  names.map((name) => [name, shape])

/** What Fastify takes for each of its options. */
const SHAPES: ReadonlyMap<string, Shape> = new Map<string, Shape>([
  ...each(HOOKS, ['a function, or a list of them', (it) => [it].flat().every(isFunction)]),
  ...each(
    ['errorHandler', 'childLoggerFactory', 'schemaErrorFormatter'],
    ['a function', isFunction],
  ),
  ...each(['validatorCompiler', 'serializerCompiler'], ['a function', isFunction]),
  ...each(['attachValidation', 'exposeHeadRoute'], ['a boolean', (it) => typeof it === 'boolean']),
  ...each(['config', 'logSerializers'], ['an object', isRecord]),
  ['bodyLimit', ['a number of bytes', isCount]],
  ['handlerTimeout', ['a number of milliseconds', isCount]],
  ['prefixTrailingSlash', ["'slash', 'no-slash' or 'both'", (it) => typeof it === 'string']],
  [
    'logLevel',
    ["a level, such as 'warn'", (it, { log }) => isFunction(Reflect.get(log, String(it)))],
  ],
  [
    'constraints',
    [
      'an object of version, host, or strategies that a plugin has added',
      (it, on) =>
        isRecord(it) &&
        Object.keys(it).every(
          (key) => /^(?:version|host)$/.test(key) || on.hasConstraintStrategy(key),
        ),
    ],
  ],
  [
    'schema',
    [
      'an object of schemas, such as { body: User }',
      (it) =>
        isRecord(it) && !isStandard(it) && !['~kind', 'type', '$ref'].some((key) => key in it),
    ],
  ],
])

export const FASTIFY_OPTIONS: readonly string[] = [...SHAPES.keys()]

/**
 * The options that have the name of one of Fastify's and another kind of value, each with the kind
 * that Fastify takes. They may be the application's own, so they are kept from Fastify.
 */
export function misfitsOf(options: object, fastify: FastifyInstance): Map<string, string> {
  const misfits = new Map<string, string>()
  for (const [name, value] of Object.entries(options)) {
    const [description, test] = SHAPES.get(name) ?? []
    if (!description || value === undefined || test!(value, fastify)) continue
    // Without it the route would be open. `isAdmin && check` leaves it out on purpose.
    if (value && REQUEST_HOOKS.some((it) => it === name)) {
      throw new Error(`its ${name} must be ${description}`)
    }
    misfits.set(name, description)
  }
  return misfits
}
