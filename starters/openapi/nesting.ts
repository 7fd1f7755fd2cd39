export type Schema = Readonly<Record<string, unknown>>

/** The keywords that hold schemas: one or a list, and several by name. All others hold data. */
const NESTING = new Set(
  `items prefixItems additionalItems unevaluatedItems contains additionalProperties propertyNames
   unevaluatedProperties allOf anyOf oneOf not if then else`.split(/\s+/),
)
const NAMING = new Set(
  'properties patternProperties dependencies dependentSchemas $defs definitions'.split(' '),
)

export const COMPONENTS = '#/components/schemas/'

export function isSchema(value: unknown): value is Schema {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function withNested(schema: Schema): Schema[] {
  const found = [schema]
  mapNested(schema, (nested) => found.push(...withNested(nested)))
  return found
}

export function mapNested(schema: Schema, change: (nested: Schema) => unknown): Schema {
  const visit = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(visit)
    return isSchema(value) ? change(value) : value
  }
  return mapValues(schema, (value, keyword) => {
    if (NAMING.has(keyword) && isSchema(value)) return mapValues(value, visit)
    return NESTING.has(keyword) ? visit(value) : value
  })
}

export function mapValues(
  object: Schema,
  change: (value: unknown, key: string) => unknown,
): Schema {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]))
}
