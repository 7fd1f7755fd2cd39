import { isStandard } from '../standard/schema.ts'
import { definitionOf, SUBSCHEMA_MAPS, SUBSCHEMAS } from './parts.ts'
import { isRaw, type Place, placeOf, resolver } from './references.ts'

/** A JSON Schema whose every `$ref` is `#/definitions/<n>`. These keywords are read here; Ajv reads all. */
export interface Schema {
  readonly $ref?: string
  readonly type?: string | readonly string[]
  readonly format?: string
  readonly const?: unknown
  readonly enum?: readonly unknown[]
  readonly nullable?: boolean
  readonly required?: readonly string[]
  readonly properties?: Readonly<Record<string, Schema>>
  readonly patternProperties?: Readonly<Record<string, Schema>>
  readonly additionalProperties?: Schema | false
  readonly dependencies?: Readonly<Record<string, Schema | string[]>>
  readonly items?: Schema | Schema[]
  readonly additionalItems?: Schema | false
  readonly allOf?: readonly Schema[]
  readonly anyOf?: readonly Schema[]
  readonly oneOf?: readonly Schema[]
  readonly if?: Schema
  readonly then?: Schema
  readonly else?: Schema
  readonly not?: Schema
  readonly contains?: Schema
  readonly propertyNames?: Schema
  readonly uniqueItems?: boolean
  readonly minItems?: number
  readonly minProperties?: number
  readonly maxProperties?: number
  readonly default?: unknown
  /** Not of JSON Schema: the checks of `Type.Refine`, and the defaults that Ajv would not fill in. */
  readonly refinements?: readonly unknown[]
  readonly fills?: object
}

/** A schema with all that it refers to, so that any part of it can be compiled alone. */
export interface Document {
  readonly root: Schema
  readonly definitions: Readonly<Record<string, Schema>>
}

type Raw = Record<string, unknown>

const DROPPED = new Set(
  '$id $schema $defs definitions example discriminator externalDocs xml'.split(' '),
)

/** `shared` holds the schemas of `fastify.addSchema`, by their `$id`. `adjust` sees every part. */
export function normalize(
  root: unknown,
  shared: Readonly<Raw>,
  adjust = (part: Schema): Schema => part,
): Document {
  const definitions: Record<string, Schema> = {}
  const targets: Place[] = []
  const top = placeOf(root)
  const resolve = resolver(shared, top)

  function reference(ref: unknown, from: Place): string {
    const target = typeof ref === 'string' && resolve(ref, from)
    if (!target) throw new Error(`its $ref '${String(ref)}' leads nowhere`)
    let number = targets.findIndex((it) => it.schema === target.schema && it.base === target.base)
    if (number === -1) {
      number = targets.push(target) - 1
      definitions[number] = visit(target)
    }
    return `#/definitions/${number}`
  }

  function visit(place: Place): Schema {
    const { schema } = place
    if (isStandard(schema)) {
      throw new Error(
        'a Standard Schema (of Zod, Valibot or ArkType) stands inside a JSON Schema, where it would ' +
          'check and filter nothing; write the whole schema with one library, such as z.array(User)',
      )
    }
    if (typeof schema === 'boolean') return schema ? {} : { not: {} }
    if (!isRaw(schema)) throw new Error(notASchema(schema))
    if (schema.$async) throw new Error('$async is not supported; check that in the handler')
    const inner = (it: unknown): Schema => visit(placeOf(it, place))
    const normal: Raw = {}
    for (const [keyword, value] of Object.entries(schema)) {
      if (DROPPED.has(keyword) || /^(?:x-|~)/.test(keyword) || value === undefined) continue
      if (keyword === '$ref') normal.$ref = reference(value, place)
      else if (SUBSCHEMA_MAPS.has(keyword)) {
        // `Type.Record` means any key by `^.*$`, which would miss one with a line break.
        const keyOf = (name: string): string =>
          keyword === 'patternProperties' && name === '^.*$' ? '^' : name
        const entries = Object.entries(value as Raw)
        normal[keyword] = Object.fromEntries(
          entries.map(([name, it]) => [keyOf(name), Array.isArray(it) ? it : inner(it)]),
        )
      } else if (SUBSCHEMAS.has(keyword) && !(keyword.startsWith('additional') && !value)) {
        normal[keyword] = Array.isArray(value) ? value.map(inner) : inner(value)
      } else normal[keyword] = value
    }
    // `Type.Refine` keeps its functions in a hidden property.
    if (schema['~refine']) normal.refinements = schema['~refine']
    return adjust(normal)
  }

  return { root: visit(top), definitions }
}

function notASchema(value: unknown): string {
  return typeof value === 'function'
    ? `the class or function '${value.name}' is not a schema; write one, such as Type.Object({ … })`
    : `${JSON.stringify(value)} is not a schema`
}

/** The schemas that all hold where these do: themselves, what they refer to, and their `allOf`. */
export function conjuncts(document: Document, schemas: readonly Schema[]): Schema[] {
  const found = new Set(schemas)
  for (const { $ref, allOf = [] } of found) {
    if ($ref) found.add(targetOf(document, $ref))
    for (const member of allOf) found.add(member)
  }
  return [...found]
}

/** The same, with every branch of their unions, and the schemas of their `dependencies`. */
export function alternatives(document: Document, schemas: readonly Schema[]): Schema[] {
  const found = new Set(conjuncts(document, schemas))
  for (const schema of found) {
    const dependent = Object.values(schema.dependencies ?? {}).flatMap((it) =>
      Array.isArray(it) ? [] : it,
    )
    for (const member of conjuncts(document, [...branchesOf(schema), ...dependent]))
      found.add(member)
  }
  return [...found]
}

export function branchesOf(schema: Schema): Schema[] {
  return [schema.anyOf, schema.oneOf, schema.then, schema.else].flatMap((it) => it ?? [])
}

/**
 * Whether a union can be reached from several of its own branches. Collecting all faults follows
 * each branch to its end, which for such a schema buries the fault under those of wrong branches.
 */
export function hasRecursiveUnion(document: Document): boolean {
  const within = (start: unknown): Set<Schema> => {
    const found = new Set<Schema>([start as Schema])
    for (const it of found) {
      for (const member of Object.values(it)) if (isRaw(member)) found.add(member)
      if (typeof it.$ref === 'string') found.add(targetOf(document, it.$ref))
    }
    return found
  }
  return [...within(document.definitions)].some((it) =>
    [it.anyOf, it.oneOf].some(
      (members) =>
        Array.isArray(members) && members.filter((member) => within(member).has(it)).length > 1,
    ),
  )
}

function targetOf({ definitions }: Document, ref: string): Schema {
  return definitions[definitionOf(ref)] ?? {}
}

/** What these schemas ask of the field `name`. */
export function schemasOfField(schemas: readonly Schema[], name: string): Schema[] {
  return schemas.flatMap(({ properties = {}, patternProperties = {}, additionalProperties }) => {
    const named = Object.hasOwn(properties, name) ? [properties[name]!] : []
    for (const pattern in patternProperties) {
      if (new RegExp(pattern, 'u').test(name)) named.push(patternProperties[pattern]!)
    }
    return named.length === 0 && additionalProperties ? [additionalProperties] : named
  })
}

/** What these schemas ask of the item at `index`. */
export function schemasOfItem(schemas: readonly Schema[], index: number): Schema[] {
  return schemas.flatMap(
    ({ items, additionalItems }) =>
      (Array.isArray(items) ? (items[index] ?? additionalItems) : items) || [],
  )
}

/** The JSON types that a schema names, itself or through its values; none if it names none. */
export function typesOf(schema: Schema): string[] {
  if (schema.type) return [schema.type, schema.nullable ? 'null' : []].flat()
  return ('const' in schema ? [schema.const] : (schema.enum ?? [])).map(jsonTypeOf)
}

export function jsonTypeOf(value: unknown): string {
  return value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value
}
