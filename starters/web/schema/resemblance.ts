import {
  branchesOf,
  conjuncts,
  type Document,
  jsonTypeOf,
  type Schema,
  schemasOfItem,
  typesOf,
} from './normalize.ts'

type Test = (value: unknown) => boolean

/**
 * A handler's value has dates and surplus fields, so it cannot be validated as it is. It belongs to
 * a branch if it has the required fields, and its own fields have the right types and constants.
 */
export function resemblance(document: Document, branch: Schema): Test {
  const schemas = conjuncts(document, [branch])
  const required = schemas.flatMap((it) => it.required ?? [])
  const fields = schemas
    .flatMap(({ properties = {} }) => Object.entries(properties))
    .map(([name, schema]) => ({ name, fits: shallowFit(document, schema) }))
  const unions = schemas
    .filter((it) => it.anyOf ?? it.oneOf)
    .map((it) => branchesOf(it).map((member) => resemblance(document, member)))
  return (value) => {
    const has = (name: string): boolean => fieldOf(value, name) !== undefined
    return (
      required.every(has) &&
      fields.every(({ name, fits }) => !has(name) || fits(fieldOf(value, name))) &&
      unions.every((members) => members.some((resembles) => resembles(value)))
    )
  }
}

/** A field may come from a getter, but the `constructor` that every object inherits is none. */
function fieldOf(value: unknown, name: string): unknown {
  const field = (value as Record<string, unknown>)[name]
  return typeof field === 'function' ? undefined : field
}

const deepTests = new WeakMap<Schema, Test>()

/** The same at every depth. Each test is made when a value first needs it, so schemas may be recursive. */
export function deepResemblance(document: Document, schema: Schema): Test {
  return (value) => {
    if (!deepTests.has(schema)) deepTests.set(schema, deepTest(document, schema))
    return deepTests.get(schema)!(value)
  }
}

function deepTest(document: Document, schema: Schema): Test {
  const schemas = conjuncts(document, [schema])
  const [fits, resembles] = [shallowFit(document, schema), resemblance(document, schema)]
  const holds = (it: Schema, value: unknown): boolean =>
    value === undefined || deepResemblance(document, it)(value)
  const fields = schemas.flatMap(({ properties = {} }) => Object.entries(properties))
  const unions = schemas.flatMap((it) => [it.anyOf, it.oneOf]).filter((it) => it !== undefined)
  return (value) => {
    if (!fits(value)) return false
    if (typeof value !== 'object' || value === null || value instanceof Date) return true
    const isAlike = Array.isArray(value)
      ? value.every((item, at) => schemasOfItem(schemas, at).every((it) => holds(it, item)))
      : resembles(value) && fields.every(([name, it]) => holds(it, fieldOf(value, name)))
    return isAlike && unions.every((members) => members.some((it) => holds(it, value)))
  }
}

function shallowFit(document: Document, schema: Schema): Test {
  const tests = conjuncts(document, [schema]).map((it): Test => {
    const members = (it.anyOf ?? it.oneOf)?.map((member) => shallowFit(document, member))
    if (members) return (value) => members.some((fits) => fits(value))
    const literals = 'const' in it ? [it.const] : it.enum
    if (literals)
      return (value) => literals.includes(typeof value === 'bigint' ? Number(value) : value)
    const types = typesOf(it).map((type) => (type === 'integer' ? 'number' : type))
    return (value) => types.length === 0 || typesFor(value).some((type) => types.includes(type))
  })
  return (value) => tests.every((fits) => fits(value))
}

/** The JSON types that a value can be sent as. */
function typesFor(value: unknown): string[] {
  if (typeof value === 'bigint') return ['number', 'string']
  return [value instanceof Date ? 'string' : jsonTypeOf(value)]
}
