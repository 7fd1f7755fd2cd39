import { followRef } from 'leaven/web'
import { COMPONENTS, isSchema, mapNested, type Schema, withNested } from './nesting.ts'
import { numbering, targetFinder, type Trail, withoutBroken } from './references.ts'

export { isSchema, type Schema, withNested } from './nesting.ts'

/** The name of a component, which may hold fewer characters than an `$id`. */
export function componentName(id: string): string {
  return id.replace(/[^\w.-]+/g, '_').replace(/^_|_$/g, '') || 'Schema'
}

/** Turns Fastify's JSON Schema (draft 7) into OpenAPI's (2020-12), and collects the named ones. */
export class Schemas {
  readonly components: Record<string, unknown>
  readonly #names = new Map<string, string>()
  readonly #shared: Schema
  readonly #targetsOf: (start: Trail) => unknown[]
  readonly #numberOf = numbering()
  /** Parts that read the same have the same number. */
  readonly #texts = new Map<unknown, number>()

  /** `shared` holds the schemas of `fastify.addSchema`, which are among the `existing` components. */
  constructor(existing: Schema, shared: Schema = {}) {
    this.components = { ...withoutBroken(existing) }
    this.#shared = shared
    this.#targetsOf = targetFinder(shared)
    const all = Object.entries(shared).flatMap(([id, it]) =>
      namedParts(componentName(id), it as Schema),
    )
    for (const [name, trail] of all) this.#names.set(this.#meaningOf(trail), name)
    for (const [name] of all) this.components[name] ??= {}
    // `@fastify/swagger` does not resolve a reference as a URI.
    for (const [name, trail] of all) {
      if (trail.length > 1 || withNested(trail[0] as Schema).some((it) => it.$ref))
        this.components[name] = this.#convert(trail, name)
    }
  }

  /** A part that has an `$id`, or that is referred to, becomes a component. The whole is named `hint`. */
  add(schema: Schema, hint: string): Schema {
    const isTarget = this.#targetsOf([schema]).includes(schema)
    return isTarget ? this.#component([schema], hint) : this.#part([schema], hint)
  }

  /** What a reference to a component stands for. Any other schema stands for itself. */
  resolve(schema: Schema): Schema {
    if (typeof schema.$ref !== 'string') return schema
    const steps = schema.$ref.slice(COMPONENTS.length).split('/')
    const target = steps.reduce<unknown>((at, step) => isSchema(at) && at[step], this.components)
    return isSchema(target) ? target : schema
  }

  #part(trail: Trail, hint: string): Schema {
    return idOf(trail.at(-1)) ? this.#component(trail, hint) : this.#convert(trail, hint)
  }

  /** Equal schemas share a name. Different ones with the same `$id` are numbered. */
  #component(trail: Trail, hint: string): Schema {
    const meaning = this.#meaningOf(trail)
    let name = this.#names.get(meaning)
    if (name === undefined) {
      const wanted = componentName(idOf(trail.at(-1)) ?? keyOf(trail) ?? hint)
      name = unusedName(wanted, (it) => Object.hasOwn(this.components, it))
      this.#names.set(meaning, name)
      this.components[name] = {}
      this.components[name] = this.#convert(trail, hint)
    }
    return { $ref: COMPONENTS + name }
  }

  #convert(trail: Trail, hint: string): Schema {
    const schema = trail.at(-1)
    if (!isSchema(schema)) return schema ? {} : { not: {} }
    const { $id: _id, $schema: _schema, $defs, definitions, ...rest } = schema
    for (const it of Object.values({ ...($defs as Schema), ...(definitions as Schema) })) {
      if (idOf(it)) this.#component([...trail, it], hint)
    }
    const converted = modernised(mapNested(rest, (nested) => this.#part([...trail, nested], hint)))
    if (typeof rest.$ref !== 'string') return converted
    const target = followRef(rest.$ref, trail, this.#shared)
    if (target) return { ...converted, ...this.#component(target, hint) }
    // It was added in a scope of its own, which only `@fastify/swagger` has seen.
    const [id = '', pointer = ''] = rest.$ref.split('#')
    return { ...converted, $ref: COMPONENTS + componentName(id) + pointer }
  }

  /** The same text means something else where its references lead elsewhere. */
  #meaningOf(trail: Trail): string {
    const texts = [trail.at(-1), ...this.#targetsOf(trail)].map((it) => {
      if (!this.#texts.has(it)) this.#texts.set(it, this.#numberOf(textOf(it)))
      return this.#texts.get(it)
    })
    // An `age` is no `id`, though both are integers.
    return [idOf(trail.at(-1)) ?? keyOf(trail), ...new Set(texts)].join()
  }
}

/** A shared schema and its definitions, under the names that `@fastify/swagger` gives them. */
function namedParts(name: string, schema: Schema): (readonly [string, Trail])[] {
  const { definitions } = schema
  const parts = Object.entries(isSchema(definitions) ? definitions : {})
    .filter(([, it]) => !idOf(it))
    .map(([key, it]) => [componentName(`${name}-${key}`), [schema, definitions, it]] as const)
  return [[name, [schema]], ...parts]
}

function textOf(schema: unknown): string {
  return JSON.stringify(schema, (_, value: unknown) =>
    typeof value === 'bigint' ? Number(value) : value,
  )
}

function idOf(schema: unknown): string | undefined {
  return isSchema(schema) && typeof schema.$id === 'string' ? schema.$id : undefined
}

/** The name under which the last part stands, as in `definitions`. */
function keyOf(trail: Trail): string | undefined {
  return Object.entries(trail.at(-2) ?? {}).find(([, it]) => it === trail.at(-1))?.[0]
}

export function unusedName(wanted: string, isUsed: (name: string) => boolean): string {
  let name = wanted
  for (let number = 2; isUsed(name); number++) name = `${wanted}_${number}`
  return name
}

function modernised({
  nullable,
  additionalItems,
  dependencies,
  ...rest
}: Schema): Record<string, unknown> {
  const schema: Record<string, unknown> = rest
  if (schema.type === 'bigint') schema.type = 'integer'
  for (const [keyword, value] of Object.entries(schema)) {
    if (typeof value === 'bigint') schema[keyword] = Number(value)
  }
  if (nullable === true) schema.type = [...new Set([schema.type, 'null'].flat())]
  if (Array.isArray(schema.items)) {
    if (schema.items.length > 0) schema.prefixItems = schema.items
    schema.items = additionalItems ?? true
  }
  for (const [name, it] of Object.entries(isSchema(dependencies) ? dependencies : {})) {
    const keyword = Array.isArray(it) ? 'dependentRequired' : 'dependentSchemas'
    schema[keyword] = { ...(schema[keyword] as Schema), [name]: it }
  }
  // This is `Type.Record`. Client generators know only the second way to say it.
  const patterns = isSchema(schema.patternProperties) ? schema.patternProperties : {}
  if (Object.keys(patterns).join() === '^.*$' && !schema.properties) {
    schema.additionalProperties = patterns['^.*$']
    delete schema.patternProperties
  }
  return schema
}
