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
  readonly dependencies?: Readonly<Record<string, Schema>>
  readonly items?: Schema | Schema[]
  readonly additionalItems?: Schema | false
  readonly allOf?: readonly Schema[]
  readonly anyOf?: readonly Schema[]
  readonly oneOf?: readonly Schema[]
  readonly if?: Schema
  readonly then?: Schema
  readonly else?: Schema
}

/** A schema with all that it refers to, so that any part of it can be compiled alone. */
export interface Document {
  readonly root: Schema
  readonly definitions: Readonly<Record<string, Schema>>
}

type Raw = Record<string, unknown>

const words = (list: string): Set<string> => new Set(list.split(' '))
const SUBSCHEMAS = words(
  'items additionalItems additionalProperties contains propertyNames not if then else allOf anyOf oneOf',
)
const SUBSCHEMA_MAPS = words('properties patternProperties dependencies')
const DROPPED = words('$id $schema $defs definitions example discriminator externalDocs xml')

/** `shared` holds the schemas of `fastify.addSchema`, by their `$id`. `adjust` sees every part. */
export function normalize(
  root: unknown,
  shared: Readonly<Raw>,
  adjust = (part: Schema): Schema => part,
): Document {
  const definitions: Record<string, Schema> = {}
  const numbers = new Map<unknown, number>()

  function reference(ref: string, scopes: readonly Raw[]): string {
    const [id = '', pointer = ''] = ref.split('#')
    const base = id === '' ? scopes.findLast((it) => '$id' in it) : identified(id, scopes)
    const start = id === '' ? (base ?? scopes[0]) : (base ?? shared[id])
    const target = /^[^/]/.test(pointer)
      ? identified(`#${pointer}`, [start as Raw])
      : follow(start, pointer)
    if (target === undefined) throw new Error(`its $ref '${ref}' leads nowhere`)
    if (!numbers.has(target)) {
      const number = numbers.size
      numbers.set(target, number)
      definitions[number] = visit(target, [...scopes, start as Raw])
    }
    return `#/definitions/${numbers.get(target)}`
  }

  function visit(schema: unknown, outer: readonly Raw[]): Schema {
    if (typeof schema === 'boolean') return (schema ? {} : { not: {} }) as Schema
    if (!isRaw(schema)) throw new Error(`${JSON.stringify(schema)} is not a schema`)
    if (schema.$async) throw new Error('$async is not supported; check that in the handler')
    const scopes = [...outer, schema]
    const inner = (it: unknown): Schema => visit(it, scopes)
    const normal: Raw = {}
    for (const [keyword, value] of Object.entries(schema)) {
      if (DROPPED.has(keyword) || /^(?:x-|~)/.test(keyword) || value === undefined) continue
      if (keyword === '$ref') normal.$ref = reference(value as string, scopes)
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

  return { root: visit(root, []), definitions }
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

/** The same, with every branch of their unions. */
export function alternatives(document: Document, schemas: readonly Schema[]): Schema[] {
  const found = new Set(conjuncts(document, schemas))
  for (const schema of found) {
    for (const member of conjuncts(document, branchesOf(schema))) found.add(member)
  }
  return [...found]
}

export function branchesOf(schema: Schema): Schema[] {
  return [schema.anyOf, schema.oneOf, schema.then, schema.else].flatMap((it) => it ?? [])
}

/**
 * Whether a union can be reached from several of its own branches. Collecting all faults follows
 * each branch to its end, which for such a schema takes time exponential in a value's depth.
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
  return definitions[ref.slice(ref.lastIndexOf('/') + 1)] ?? {}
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

/** The nearest schema with that `$id`: two cyclic types may each have a `Node`. */
function identified(id: string, scopes: readonly Raw[]): Raw | undefined {
  const seen = new Set<Raw>()
  const search = (it: unknown): Raw | undefined => {
    if (!isRaw(it) || seen.has(it)) return undefined
    seen.add(it)
    return it.$id === id ? it : Object.values(it).map(search).find(Boolean)
  }
  return scopes.toReversed().map(search).find(Boolean)
}

function follow(start: unknown, pointer: string): unknown {
  return stepsOf(decodeURIComponent(pointer)).reduce(
    (it, step) => (isRaw(it) ? it[step] : undefined),
    start,
  )
}

export function stepsOf(pointer: string): string[] {
  const steps = pointer.split('/').slice(1)
  return steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
}

function isRaw(value: unknown): value is Raw {
  return typeof value === 'object' && value !== null
}
