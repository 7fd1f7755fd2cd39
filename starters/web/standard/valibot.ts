import { formOf, type Library } from './library.ts'
import type { JsonSchema } from './schema.ts'

interface ValibotPart {
  readonly kind: string
  readonly type: string
  readonly class?: { readonly name: string }
  readonly wrapped?: ValibotPart
  readonly entries?: Readonly<Record<string, ValibotPart>>
  readonly item?: ValibotPart
  readonly items?: readonly ValibotPart[]
  readonly value?: ValibotPart
  readonly rest?: ValibotPart
  readonly options?: readonly ValibotPart[]
  readonly literal?: unknown
}

interface ValibotConversion {
  readonly valibotSchema: ValibotPart
  readonly valibotAction: ValibotPart
  readonly jsonSchema: JsonSchema
  readonly errors?: readonly string[]
}

const KEEPS_SHAPE = /^(?:trim\w*|to_\w+_(?:case|value)|normalize|brand|flavor|readonly)$/

export const valibot: Library = {
  options: (use) => ({
    errorMode: use === 'filter' ? 'throw' : 'ignore',
    overrideSchema({ valibotSchema: part, jsonSchema, errors }: ValibotConversion) {
      if (part.type === 'loose_object') return { ...jsonSchema, additionalProperties: true }
      if (part.type === 'object' && use === 'filter') {
        return { ...jsonSchema, additionalProperties: false }
      }
      if (part.type === 'tuple' && use === 'filter')
        return { ...jsonSchema, additionalItems: false }
      const isUnknown = errors && Object.keys(jsonSchema).length === 0
      return isUnknown ? formOf(part.class?.name ?? part.type, use) : errors && jsonSchema
    },
    overrideAction: ({ valibotAction: { kind, type }, jsonSchema }: ValibotConversion) =>
      kind !== 'transformation' || KEEPS_SHAPE.test(type) ? jsonSchema : undefined,
  }),
  sketch: (schema) => sketch(schema as ValibotPart),
}

function sketch(part: ValibotPart): JsonSchema {
  const { type, wrapped, entries, item, items, value, rest, options } = part
  if (wrapped)
    return type.startsWith('null')
      ? { anyOf: [sketch(wrapped), { type: 'null' }] }
      : sketch(wrapped)
  if (entries || type === 'record') {
    const fields = Object.entries(entries ?? {}).map(([name, it]) => [name, sketch(it)])
    const others = rest ?? value
    return {
      type: 'object',
      properties: Object.fromEntries(fields),
      additionalProperties: others && sketch(others),
    }
  }
  if (item ?? items) return { type: 'array', items: item ? sketch(item) : items?.map(sketch) }
  if (type === 'literal') return { const: part.literal }
  if (type === 'picklist' || type === 'enum') return { enum: options }
  if (options) return { [type === 'intersect' ? 'allOf' : 'anyOf']: options.map(sketch) }
  return /^(?:string|number|boolean|null)$/.test(type)
    ? { type }
    : formOf(part.class?.name ?? type, 'read')
}
