import { alternativesOf, choicesOf, type Deprecation, fieldsOf, itemsOf } from './binding/schema.ts'
import { type Schema, shapeOf, valuesOf } from './binding/schema.ts'
import { kebabCase } from './name.ts'
import type { Properties } from './properties.ts'

/** One property, as a reference page lists it. */
export interface PropertyDescription {
  /** Such as `server.port`. A map's key is `<name>`, and a list's item is `[]`. */
  readonly key: string
  /** Such as `duration`, `list of string` or `on | off`. */
  readonly type: string
  readonly default: unknown
  readonly description: string | undefined
  readonly deprecated: Deprecation | undefined
}

type JsonSchema = Record<string, unknown> & { properties?: Record<string, JsonSchema> }

/** Lists the properties of a group. */
export function describeProperties({ prefix, schema }: Properties): PropertyDescription[] {
  return describe(prefix, schema, undefined)
}

/** A JSON Schema that gives editors completion and hover text for `application.yml`. */
export function editorSchema(groups: Iterable<Properties>): object {
  const root: JsonSchema = { type: 'object', properties: {} }
  for (const { prefix, schema } of groups) {
    const nested = prefix
      .split('.')
      .reduceRight<JsonSchema>(
        (inner, label) => ({ type: ['object', 'null'], properties: { [label]: inner } }),
        forEditor(schema),
      )
    merge(root, nested)
  }
  if (root.properties?.leaven) root.properties.spring = { $ref: '#/properties/leaven' }
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Leaven configuration',
    ...root,
  }
}

function describe(
  key: string,
  schema: Schema,
  inherited: string | undefined,
): PropertyDescription[] {
  const shape = shapeOf(schema)
  if (shape === 'object') {
    return fieldsOf(schema).flatMap((field) =>
      describe(`${key}.${kebabCase(field.name)}`, field.schema, undefined),
    )
  }
  const description = schema.description ?? inherited
  if (shape === 'map') return describe(`${key}.<name>`, valuesOf(schema), description)
  if (shape === 'list' && shapeOf(itemsOf(schema)) === 'object') {
    return describe(`${key}[]`, itemsOf(schema), description)
  }
  const { deprecated } = schema
  return [
    {
      key,
      type: typeName(schema),
      default: defaultOf(schema),
      description,
      deprecated: deprecated === true ? {} : deprecated || undefined,
    },
  ]
}

function typeName(schema: Schema): string {
  const choices = choicesOf(schema)
  if (choices) return choices.join(' | ')
  if (schema.anyOf) return alternativesOf(schema).map(typeName).join(' or ')
  if (schema.type === 'array') return `list of ${typeName(itemsOf(schema))}`
  return schema.unit ?? (schema.secret ? 'secret' : schema.path ? 'path' : (schema.type ?? 'any'))
}

function defaultOf(schema: Schema): unknown {
  return schema.secret ? undefined : (schema.defaultText ?? schema.default)
}

/** Lenient, because any value may be a placeholder and any list may be written with commas. */
function forEditor(schema: Schema): JsonSchema {
  const about = {
    description: schema.description,
    default: defaultOf(schema),
    deprecated: schema.deprecated ? true : undefined,
  }
  switch (shapeOf(schema)) {
    case 'object': {
      const fields = fieldsOf(schema).flatMap((field) =>
        [kebabCase(field.name), ...(field.schema.aliases ?? [])].map((name) => [
          name,
          forEditor(field.schema),
        ]),
      )
      return { ...about, type: ['object', 'null'], properties: Object.fromEntries(fields) }
    }
    case 'map': {
      // In a map of single values, nested keys are dotted keys.
      const values = { anyOf: [forEditor(valuesOf(schema)), { type: 'object' }] }
      return { ...about, type: ['object', 'null'], additionalProperties: values }
    }
    case 'list':
      return {
        ...about,
        type: ['array', 'string', 'number', 'null'],
        items: forEditor(itemsOf(schema)),
      }
    case 'scalar':
      return { ...about, anyOf: scalarForms(schema) }
    default:
      return about
  }
}

function scalarForms(schema: Schema): JsonSchema[] {
  const placeholder = { type: ['string', 'null'], pattern: '\\$\\{' }
  const choices = choicesOf(schema)
  if (choices) {
    const spellings = choices.flatMap((it) =>
      typeof it === 'string' ? [it, it.toUpperCase()] : it,
    )
    return [{ enum: [...new Set(spellings)] }, placeholder]
  }
  if (schema.anyOf) return alternativesOf(schema).flatMap(scalarForms)
  if (schema.type === 'string') return [{ type: ['string', 'number', 'boolean', 'null'] }]
  if (schema.unit) return [{ type: ['string', 'number', 'null'] }]
  const quoted = schema.type === 'boolean' ? '^(true|false|on|off|yes|no)$' : '^[-+#.\\d]'
  return [{ type: schema.type }, { type: 'string', pattern: quoted }, placeholder]
}

function merge(into: JsonSchema, from: JsonSchema): void {
  for (const [label, schema] of Object.entries(from.properties ?? {})) {
    const existing = Object.hasOwn((into.properties ??= {}), label) && into.properties[label]
    if (existing) merge(existing, schema)
    else into.properties[label] = schema
  }
}
