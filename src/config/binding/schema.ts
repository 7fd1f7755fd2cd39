export interface Deprecation {
  readonly reason?: string
  /** The key to use instead. */
  readonly replacement?: string
  /** At `error`, setting the property stops start-up. Defaults to `warning`. */
  readonly level?: 'warning' | 'error'
}

/** The parts of a JSON Schema that binding reads. TypeBox's schemas are JSON Schemas. */
export interface Schema {
  readonly type?: string
  readonly description?: string
  readonly default?: unknown
  readonly properties?: Readonly<Record<string, Schema>>
  readonly required?: readonly string[]
  readonly patternProperties?: Readonly<Record<string, Schema>>
  readonly additionalProperties?: Schema | boolean
  readonly items?: Schema
  readonly enum?: readonly unknown[]
  readonly const?: unknown
  readonly anyOf?: readonly Schema[]
  readonly allOf?: readonly Schema[]
  readonly $ref?: string
  readonly deprecated?: boolean | Deprecation
  /** Other names of this field, relative to the object that holds it. */
  readonly aliases?: readonly string[]
  readonly unit?: 'duration' | 'size'
  readonly secret?: boolean
  readonly path?: boolean
  /** A duration's or size's default as its author wrote it. */
  readonly defaultText?: string
}

export type Shape = 'scalar' | 'object' | 'list' | 'map' | 'union' | 'any' | 'unsupported'

export interface Field {
  readonly name: string
  readonly schema: Schema
  readonly required: boolean
}

const SCALARS = new Set(['string', 'number', 'integer', 'boolean'])

export function shapeOf(schema: Schema): Shape {
  if (choicesOf(schema) || SCALARS.has(schema.type ?? '')) return 'scalar'
  if (schema.anyOf) {
    return alternativesOf(schema).every((it) => shapeOf(it) === 'scalar') ? 'scalar' : 'union'
  }
  if (schema.allOf) return schema.allOf.every((it) => it.properties) ? 'object' : 'unsupported'
  if (schema.type === 'array') return Array.isArray(schema.items) ? 'unsupported' : 'list'
  if (schema.type === 'object') {
    const isOpen = schema.patternProperties ?? schema.additionalProperties
    return isOpen && Object.keys(schema.properties ?? {}).length === 0 ? 'map' : 'object'
  }
  return schema.type === undefined && schema.$ref === undefined ? 'any' : 'unsupported'
}

/** The allowed values of an enum, a literal or a union of literals. */
export function choicesOf(schema: Schema): readonly unknown[] | undefined {
  if (schema.enum) return schema.enum
  if (schema.const !== undefined) return [schema.const]
  const choices = schema.anyOf && alternativesOf(schema).map(choicesOf)
  return choices?.every((choice) => choice !== undefined) ? choices.flat() : undefined
}

/** A union's members. Any text fits a string, so plain strings are tried last. */
export function alternativesOf(schema: Schema): Schema[] {
  const isText = (it: Schema): number => Number(it.type === 'string' && it.const === undefined)
  const members = (schema.anyOf ?? []).filter((it) => it.type !== 'null')
  return members.sort((a, b) => isText(a) - isText(b))
}

export function fieldsOf(schema: Schema): Field[] {
  if (schema.allOf) return schema.allOf.flatMap(fieldsOf)
  const required = new Set(schema.required)
  return Object.entries(schema.properties ?? {}).map(([name, field]) => ({
    name,
    schema: field,
    required: required.has(name),
  }))
}

export function itemsOf(list: Schema): Schema {
  return list.items ?? {}
}

export function valuesOf({ patternProperties, additionalProperties }: Schema): Schema {
  const [values] = Object.values(patternProperties ?? {})
  return values ?? (typeof additionalProperties === 'object' ? additionalProperties : {})
}
