import {
  alternatives,
  branchesOf,
  conjuncts,
  type Document,
  type Schema,
  schemasOfField,
  schemasOfItem,
  typesOf,
} from './normalize.ts'
import { at, hasJsonForm, opacityOf, Unsendable } from './unsendable.ts'

/** Gives a value without the fields that its schema does not declare. Only a bigint is changed. */
export type Projection = (value: unknown) => unknown

/** Tells whether a value belongs to one branch of a union. */
export type BranchTest = (branch: Schema) => (value: unknown) => boolean

/** A schema that declares more fields for some values. */
export interface Addition {
  readonly schema: Schema
  applies(value: object): boolean
}

export interface Additions {
  toObject(schemas: readonly Schema[]): Addition[]
  /** Schemas for each item of a list, which `toObject` will know. */
  toItems(schemas: readonly Schema[]): Schema[]
}

type Fields = Record<string, unknown>
type Step = (value: object) => unknown

/** `closerTestOf` chooses among several branches that pass `testOf`. */
export function projectionOf(
  document: Document,
  testOf: BranchTest,
  closerTestOf?: BranchTest,
  additions?: Additions,
): Projection {
  const ids = new Map<Schema, number>()
  const made = new Map<string, Projection>()
  const idOf = (schema: Schema): number => ids.get(schema) ?? ids.set(schema, ids.size).size - 1

  /** Each step is made when a value first needs it, so schemas may be recursive. */
  function project(given: readonly Schema[], settled: readonly Schema[] = []): Projection {
    const key = `${given.map(idOf).join()}|${settled.map(idOf).join()}`
    const known = made.get(key)
    if (known) return known
    let step: Step | undefined
    let bigintStep: ((value: bigint) => unknown) | undefined
    const projection: Projection = (value) => {
      if (typeof value === 'bigint') {
        return (bigintStep ??= bigintStepFor(alternatives(document, given)))(value)
      }
      if (typeof value !== 'object' || value === null) return value
      const plain = hasJsonForm(value) ? value.toJSON() : value
      if (typeof plain !== 'object' || plain === null) return plain
      return (step ??= stepFor(conjuncts(document, given), settled))(plain)
    }
    made.set(key, projection)
    return projection
  }

  function stepFor(schemas: readonly Schema[], settled: readonly Schema[]): Step {
    const union = schemas.find((it) => !settled.includes(it) && branchesOf(it).length > 0)
    if (union) return unionStep(schemas, union, [...settled, union])
    if (schemas.some(({ format }) => format === 'binary')) return (value) => value
    const possible = isFreeForm(schemas) ? [] : additions?.toObject(schemas)
    const addition = possible?.find(({ schema }) => !settled.includes(schema))
    if (addition) {
      const done = [...settled, addition.schema]
      const [more, less] = [project([...schemas, addition.schema], done), project(schemas, done)]
      return (value) => (addition.applies(value) ? more(value) : less(value))
    }
    const [forList, forObject] = [listStep(schemas), objectStep(schemas)]
    return (value) => (Array.isArray(value) ? forList(value) : forObject(value))
  }

  /** Keeps what the matching branches declare; if none matches, what any of the same kind does. */
  function unionStep(schemas: readonly Schema[], union: Schema, settled: Schema[]): Step {
    const members = [...(union.anyOf ?? []), ...(union.oneOf ?? [])]
    const condition = union.if && testOf(union.if)
    const stepOf = (kind: string): Step => {
      const fitting = members.filter((it) => allows(conjuncts(document, [it]), kind))
      const candidates = fitting.length > 0 ? fitting : members
      if (candidates.length === 1 && !condition)
        return project([...schemas, ...candidates], settled)
      const tests = candidates.map(testOf)
      const closerTests = closerTestOf && candidates.map(closerTestOf)
      const byOutcome = new Map<string, Projection>()
      return (value) => {
        let outcomes = tests.map((test) => test(value))
        if (closerTests && outcomes.indexOf(true) !== outcomes.lastIndexOf(true)) {
          const closer = closerTests.map((test, at) => outcomes[at]! && test(value))
          if (closer.includes(true)) outcomes = closer
        }
        const holds = condition?.(value)
        const key = `${outcomes.join()}${holds}`
        if (!byOutcome.has(key)) {
          const chosen = candidates.filter((_, at) => outcomes[at] || !outcomes.includes(true))
          const consequence = (condition && (holds ? union.then : union.else)) ?? []
          byOutcome.set(key, project([schemas, chosen, consequence].flat(), settled))
        }
        return byOutcome.get(key)!(value)
      }
    }
    const [forList, forObject] = [stepOf('array'), stepOf('object')]
    return (value) => (Array.isArray(value) ? forList(value) : forObject(value))
  }

  function listStep(schemas: readonly Schema[]): (list: unknown[]) => unknown {
    if (!allows(schemas, 'array')) return refuse('a list')
    const lengths = schemas.map(({ items }) => (Array.isArray(items) ? items.length : 0))
    const added = additions?.toItems(schemas) ?? []
    const leading = Array.from({ length: Math.max(0, ...lengths) }, (_, index) =>
      project([...schemasOfItem(schemas, index), ...added]),
    )
    const others = schemasOfItem(schemas, Infinity)
    if (leading.length === 0 && others.length === 0) return (list) => list
    const lists = schemas.filter((it) => it.items ?? it.type === 'array')
    const isClosed = lists.every((it) => Array.isArray(it.items) && it.additionalItems === false)
    const rest = isClosed ? refuseSurplus : project([...others, ...added])
    return (list) => list.map((item, index) => at(index, leading[index] ?? rest, item))
  }

  function objectStep(schemas: readonly Schema[]): Step {
    if (!allows(schemas, 'object')) return refuse('an object')
    if (isFreeForm(schemas)) return (value) => value
    const declared = schemas.flatMap(({ properties = {} }) => Object.keys(properties))
    const patterns = schemas
      .flatMap(({ patternProperties = {} }) => Object.keys(patternProperties))
      .map((pattern) => new RegExp(pattern, 'u'))
    const named = new Set([...declared, ...schemas.flatMap((it) => it.required ?? [])])
    // Reading or writing it would reach the prototype.
    const names = [...named].filter((name) => name !== '__proto__')
    const fields = names.map((name) => project(schemasOfField(schemas, name)))
    const copyDeclared = (value: object): Fields => {
      const opacity = opacityOf(value)
      if (opacity && !names.some((name) => isData((value as Fields)[name]))) {
        throw new Unsendable(opacity)
      }
      const copy: Fields = {}
      for (let index = 0; index < names.length; index++) {
        const field = (value as Fields)[names[index]!]
        if (isData(field)) copy[names[index]!] = at(names[index]!, fields[index]!, field)
      }
      return copy
    }
    if (patterns.length === 0 && !schemas.some((it) => it.additionalProperties)) {
      return (value) => (isExactly(names, value) ? value : copyDeclared(value))
    }

    const byMatches = new Map<string, Projection | undefined>()
    return (value) => {
      const copy = copyDeclared(value)
      for (const [name, field] of Object.entries(value)) {
        if (name === '__proto__' || named.has(name)) continue
        const matches = patterns.map((pattern) => pattern.test(name)).join()
        if (!byMatches.has(matches)) {
          const applying = schemasOfField(schemas, name)
          byMatches.set(matches, applying.length > 0 ? project(applying) : undefined)
        }
        const projection = byMatches.get(matches)
        if (projection) copy[name] = at(name, projection, field)
      }
      return copy
    }
  }

  return project([document.root])
}

/** Whether a copy would be no different: these fields in this order, each a scalar. */
function isExactly(names: readonly string[], value: object): boolean {
  let count = 0
  for (const name in value) {
    const field = (value as Fields)[name]
    if (name !== names[count++] || typeof field === 'bigint') return false
    if (typeof field === 'object' && field !== null) return false
  }
  return count === names.length && Object.getPrototypeOf(value) === Object.prototype
}

function isFreeForm(schemas: readonly Schema[]): boolean {
  return schemas.every(
    ({ properties, patternProperties, additionalProperties }) =>
      additionalProperties === undefined &&
      Object.keys({ ...properties, ...patternProperties }).length === 0,
  )
}

function allows(schemas: readonly Schema[], kind: string): boolean {
  const isFile = schemas.some(({ format }) => format === 'binary')
  const named = schemas.map(typesOf).filter((types) => types.length > 0)
  return isFile || named.length === 0 || named.some((types) => types.includes(kind))
}

/** No schema says which of its fields may be shown, so none may. */
function refuse(what: string): (value: object) => never {
  return (value) => {
    throw new Unsendable(opacityOf(value) ?? `is ${what}, where the schema declares another type`)
  }
}

function refuseSurplus(): never {
  throw new Unsendable('is an item beyond those of its tuple')
}

/** A bigint has no JSON form of its own, so it takes the declared one. */
function bigintStepFor(schemas: readonly Schema[]): (value: bigint) => unknown {
  const types = schemas.flatMap(typesOf)
  const isNumber = types.includes('integer') || types.includes('number')
  if (types.includes('string') && !isNumber) return String
  return (value) => (isNumber && Number.isSafeInteger(Number(value)) ? Number(value) : value)
}

function isData(field: unknown): boolean {
  return field !== undefined && typeof field !== 'function'
}
