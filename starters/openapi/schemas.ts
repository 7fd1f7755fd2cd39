export type Schema = Readonly<Record<string, unknown>>

/** The keywords that hold schemas: one or a list, and several by name. All others hold data. */
const NESTING = new Set(
  `items prefixItems additionalItems unevaluatedItems contains additionalProperties propertyNames
   unevaluatedProperties allOf anyOf oneOf not if then else`.split(/\s+/),
)
const NAMING = new Set('properties patternProperties dependentSchemas $defs definitions'.split(' '))

const COMPONENTS = '#/components/schemas/'

export function isSchema(value: unknown): value is Schema {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The name of a component, which may hold fewer characters than an `$id`. */
export function componentName(id: string): string {
  return id.replace(/[^\w.-]+/g, '_').replace(/^_|_$/g, '') || 'Schema'
}

/** Turns Fastify's JSON Schema (draft 7) into OpenAPI's (2020-12), and collects the named ones. */
export class Schemas {
  readonly components: Record<string, unknown>
  readonly #names = new Map<string, string>()

  constructor(existing: Schema) {
    this.components = { ...existing }
  }

  /** A schema with an `$id` becomes a component. So does one that points into itself, as `hint`. */
  add(schema: Schema, hint: string): Schema {
    const pointsInward = withNested(schema).some(({ $ref }) => String($ref).startsWith('#'))
    const root = pointsInward ? { $id: hint, ...schema } : schema
    const scope = new Map<string, string>()
    for (const nested of withNested(root)) {
      if (typeof nested.$id === 'string') scope.set(nested.$id, this.#nameOf(nested, nested.$id))
    }
    return this.#convert(root, scope, '')
  }

  /** What a reference to a component stands for. Any other schema stands for itself. */
  resolve(schema: Schema): Schema {
    if (typeof schema.$ref !== 'string') return schema
    const steps = schema.$ref.slice(COMPONENTS.length).split('/')
    const target = steps.reduce<unknown>((at, step) => isSchema(at) && at[step], this.components)
    return isSchema(target) ? target : schema
  }

  /** Equal schemas share a name. Different ones with the same `$id` are numbered. */
  #nameOf(schema: Schema, id: string): string {
    const text = JSON.stringify(schema)
    const name =
      this.#names.get(text) ??
      unusedName(componentName(id), (it) => Object.hasOwn(this.components, it))
    this.#names.set(text, name)
    this.components[name] ??= {}
    return name
  }

  #convert(schema: Schema, scope: ReadonlyMap<string, string>, outer: string): Schema {
    const { $id, $schema: _, ...rest } = schema
    const name = typeof $id === 'string' ? this.#nameOf(schema, $id) : undefined
    const converted = modernised(
      mapNested(rest, (nested) => this.#convert(nested, scope, name ?? outer)),
    )
    if (typeof rest.$ref === 'string') {
      const [id = '', pointer = ''] = rest.$ref.split('#')
      const target = id === '' ? (name ?? outer) : (scope.get(id) ?? componentName(id))
      converted.$ref = COMPONENTS + target + pointer
    }
    // Definitions that have an `$id`, as those of `Type.Cyclic` do, are components by now.
    const definitions = isSchema(rest.$defs) ? Object.values(rest.$defs) : []
    if (definitions.every((it) => isSchema(it) && '$id' in it)) delete converted.$defs

    if (name === undefined) return converted
    this.components[name] = converted
    return { $ref: COMPONENTS + name }
  }
}

export function unusedName(wanted: string, isUsed: (name: string) => boolean): string {
  let name = wanted
  for (let number = 2; isUsed(name); number++) name = `${wanted}_${number}`
  return name
}

function modernised({ nullable, additionalItems, ...rest }: Schema): Record<string, unknown> {
  const schema: Record<string, unknown> = rest
  if (nullable === true) schema.type = [...new Set([schema.type, 'null'].flat())]
  if (Array.isArray(schema.items)) {
    if (schema.items.length > 0) schema.prefixItems = schema.items
    schema.items = additionalItems ?? true
  }
  // This is `Type.Record`. Client generators know only the second way to say it.
  const patterns = isSchema(schema.patternProperties) ? schema.patternProperties : {}
  if (Object.keys(patterns).join() === '^.*$' && !schema.properties) {
    schema.additionalProperties = patterns['^.*$']
    delete schema.patternProperties
  }
  return schema
}

export function withNested(schema: Schema): Schema[] {
  const found = [schema]
  mapNested(schema, (nested) => found.push(...withNested(nested)))
  return found
}

function mapNested(schema: Schema, change: (nested: Schema) => unknown): Schema {
  const visit = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(visit)
    return isSchema(value) ? change(value) : value
  }
  return mapValues(schema, (value, keyword) => {
    if (NAMING.has(keyword) && isSchema(value)) return mapValues(value, visit)
    return NESTING.has(keyword) ? visit(value) : value
  })
}

function mapValues(object: Schema, change: (value: unknown, key: string) => unknown): Schema {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]))
}
