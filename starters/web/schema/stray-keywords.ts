import { closest } from 'leaven'
import { type Schema, typesOf } from './normalize.ts'

const words = (list: string): string[] => list.split(/\s+/)

/** What decides which fields are sent. */
const SHAPING = words(`type $ref properties patternProperties additionalProperties items
  additionalItems allOf anyOf oneOf`)
const NESTING = [...SHAPING, ...words('dependencies propertyNames contains not if then else')]
/** With Ajv's own, and what `@fastify/swagger` reads in a response. */
const OTHERS = words(`const enum nullable format required minimum maximum exclusiveMinimum
  exclusiveMaximum multipleOf minLength maxLength pattern minItems maxItems uniqueItems minProperties
  maxProperties formatMinimum formatMaximum formatExclusiveMinimum formatExclusiveMaximum refinements
  title description default examples deprecated readOnly writeOnly $comment contentEncoding
  contentMediaType contentSchema headers links`)
const KNOWN = [...NESTING, ...OTHERS]
/** Keywords of later drafts. */
const IN_DRAFT_7: ReadonlyMap<string, string> = new Map([
  ['prefixItems', 'items'],
  ['unevaluatedItems', 'additionalItems'],
  ['unevaluatedProperties', 'additionalProperties'],
])

/**
 * Looks at one part of a response's schema. It throws if an unknown keyword was meant to say which
 * fields may be sent, so that all of them would be. Any other is passed to `warn`.
 */
export function checkKeywords(part: Schema, warn: (message: string) => void): void {
  for (const [keyword, value] of Object.entries(part)) {
    if (KNOWN.includes(keyword) && !isFieldOf(part, keyword, value)) continue
    const nearest = KNOWN.includes(keyword) ? undefined : closest(keyword, KNOWN)
    // `id` and `name` are far likelier to be fields than slips for `if` and `enum`.
    const isField = holdsSchema(value) && !SHAPING.includes(nearest ?? '')
    const meant = IN_DRAFT_7.get(keyword) ?? (isField && isOpen(part) ? undefined : nearest)
    const hint = meant ? ` (did you mean "${meant}"?)` : ''
    const message = `unknown keyword: "${keyword}"${hint}`
    const wasShaping = meant !== undefined && SHAPING.includes(meant)
    const hidesItems = keyword === 'prefixItems' && JSON.stringify(value).includes('"properties"')
    if (hidesItems || (isOpen(part) && (wasShaping || isField))) {
      const form =
        keyword === '0'
          ? 'For a list, write Type.Array(item)'
          : 'Fields belong in Type.Object({ … })'
      const remedy = meant ? '' : `. ${form}`
      throw new Error(`${message}, so every field would be sent${remedy}`)
    }
    warn(message)
  }
}

/** A field's name may be a keyword too, as in `{ title: Type.String() }` without `Type.Object`. */
function isFieldOf(part: Schema, keyword: string, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false
  if (keyword === 'items') return !part.type && (value as Schema).type === 'array'
  const takesSchema =
    keyword === 'contentSchema' || (keyword !== 'type' && NESTING.includes(keyword))
  if (takesSchema || Array.isArray(value)) return false
  const isData = keyword === 'const' || keyword === 'default'
  return (
    '~kind' in value ||
    '~standard' in value ||
    (!isData && typeof (value as Schema).type === 'string')
  )
}

function isOpen(part: Schema): boolean {
  const types = typesOf(part).filter((type) => typeof type === 'string')
  const may = (type: string): boolean => types.length === 0 || types.includes(type)
  const has = (keywords: string): boolean => words(keywords).some((keyword) => keyword in part)
  if (has('$ref allOf anyOf oneOf')) return false
  const namesFields = Object.keys({ ...part.properties, ...part.patternProperties }).length > 0
  if (namesFields || has('additionalProperties')) return false
  return may('object') || (may('array') && !has('items'))
}

/** Other tools write a type as `String`, or as `'string'`. */
function holdsSchema(value: unknown, depth = 3): boolean {
  if (typeof value === 'function') return true
  if (typeof value === 'string')
    return /^(?:string|number|integer|boolean|object|array)$/.test(value)
  if (typeof value !== 'object' || value === null || depth === 0) return false
  if (['~kind', '~standard', '$ref'].some((mark) => mark in value)) return true
  return Object.values(value).some((member) => holdsSchema(member, depth - 1))
}
