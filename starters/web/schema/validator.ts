import type { ErrorObject, ValidateFunction } from 'ajv'
import type { FastifyServerOptions } from 'fastify'
import { isForm } from '../body/form.ts'
import { checker } from './checker.ts'
import { textConverter } from './from-text.ts'
import { type Document, hasRecursiveUnion, normalize, type Schema, typesOf } from './normalize.ts'
import { projectionOf } from './projection.ts'

/** What Fastify expects: the value for the handler, or what is wrong. */
export type Validator = (data: unknown) => { value: unknown } | { error: ErrorObject[] }

/** In a larger body only the first fault is named, because listing all takes quadratic time. */
const MOST_VALUES_TO_LIST = 5000

const validators = new WeakSet<object>()

/** A plugin may have brought its own, which may be asynchronous, throw or have effects. */
export function isOwnValidator(validate: unknown): validate is Validator {
  return validators.has(validate as object)
}

/** Fastify's validator compiler: text is converted, JSON is not, and undeclared fields are dropped. */
export function buildValidator(
  shared: Record<string, unknown>,
  custom?: FastifyServerOptions['ajv'],
): (route: { schema: unknown; httpPart?: string }) => Validator {
  // Strictness would refuse a default inside a union, where it is only documentation.
  const quick = checker({ useDefaults: true, strictSchema: 'log', logger: strictLogger }, custom)
  const thorough = checker({ useDefaults: true, strictSchema: false, allErrors: true }, custom)
  const branches = checker({ strictSchema: false }, custom)
  const made = new Map<string, Map<unknown, Validator>>()

  function compile(schema: unknown, part: string): Validator {
    const normal = normalize(schema, shared, withExactIntegers)
    const document = part === 'headers' ? withLowerCaseNames(normal) : normal
    const isRecursive = hasRecursiveUnion(document)
    const ordered = isRecursive
      ? normalize(schema, shared, (it) => withReferencesLast(withExactIntegers(it)))
      : document
    const checked = part === 'body' ? acceptingFiles(ordered) : document
    const passes = quick(checked)
    const convert = textConverter(document, part === 'headers' ? /[ \t]*,[ \t]*/ : undefined)
    const project = projectionOf(document, (branch) => {
      let test: ValidateFunction | undefined
      return (value) => (test ??= branches(checked, acceptingFiles(branch)))(value)
    })
    let explain: ValidateFunction | undefined
    const validate: Validator = (data) => {
      const unreadable = (part === 'body' ? isForm(data) : data) && convert(data as object)
      if (unreadable) return { error: unreadable as ErrorObject[] }
      if (passes(data)) return { value: part === 'headers' ? data : project(data) }
      if (!isSmall(data)) return { error: passes.errors! }
      ;(explain ??= isRecursive ? passes : thorough(checked))(data)
      return { error: explain.errors ?? passes.errors! }
    }
    validators.add(validate)
    return validate
  }

  return ({ schema, httpPart: part = 'body' }) => {
    const known = made.get(part) ?? made.set(part, new Map()).get(part)!
    if (!known.has(schema)) known.set(schema, compile(schema, part))
    return known.get(schema)!
  }
}

/** `JSON.parse` rounds a larger integer, which would then name another record. */
function withExactIntegers(schema: Schema): Schema {
  const limits = { minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER }
  const types = typesOf(schema)
  return types.includes('integer') && !types.includes('number') ? { ...limits, ...schema } : schema
}

/** A wrong branch must fail by its own fields before it descends, or every path gets tried. */
function withReferencesLast(schema: Schema): Schema {
  if (!schema.properties) return schema
  const rank = ([, field]: [string, Schema]): number =>
    Number(JSON.stringify(field).includes('"$ref"'))
  const fields = Object.entries(schema.properties).sort((a, b) => rank(a) - rank(b))
  return { ...schema, properties: Object.fromEntries(fields) }
}

/** A misspelt keyword would check nothing, so it stops start-up. */
const strictLogger = {
  log() {},
  error() {},
  warn(message: unknown) {
    if (/unknown (?:keyword|format)/.test(String(message))) throw new Error(String(message))
  },
}

/** A file is declared as a binary string, as in OpenAPI, and arrives as a `File`. */
function acceptingFiles<T extends object>(schema: T): T {
  const visit = (it: unknown): unknown => {
    if (Array.isArray(it)) return it.map(visit)
    if (typeof it !== 'object' || it === null) return it
    if ((it as Schema).format === 'binary') return { refinements: [IS_FILE] }
    const entries = Object.entries(it)
    return Object.fromEntries(
      entries.map(([key, value]) => [key, key === 'refinements' ? value : visit(value)]),
    )
  }
  return visit(schema) as T
}

const IS_FILE = { check: (value: unknown) => value instanceof Blob, error: () => 'must be a file' }

function withLowerCaseNames({ root, definitions }: Document): Document {
  const lower = (name: string): string => name.toLowerCase()
  const visit = (schema: Schema): Schema => {
    const { properties, required } = schema
    const nested = Object.entries(schema)
      .filter(([keyword]) => /^(?:(?:all|any|one)Of|not|if|then|else)$/.test(keyword))
      .map(([keyword, it]) => [keyword, Array.isArray(it) ? it.map(visit) : visit(it as Schema)])
    const fields = Object.entries(properties ?? {}).map(([name, it]) => [lower(name), it])
    return {
      ...schema,
      ...(Object.fromEntries(nested) as Schema),
      ...(properties && { properties: Object.fromEntries(fields) as Schema['properties'] }),
      ...(required && { required: required.map(lower) }),
    }
  }
  const entries = Object.entries(definitions).map(([id, it]) => [id, visit(it)] as const)
  return { root: visit(root), definitions: Object.fromEntries(entries) }
}

function isSmall(data: unknown): boolean {
  const values = [data]
  for (const value of values) {
    if (typeof value !== 'object' || value === null) continue
    for (const member of Object.values(value)) {
      if (values.push(member) > MOST_VALUES_TO_LIST) return false
    }
  }
  return true
}
