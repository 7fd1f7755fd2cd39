import type { Document, Schema } from './normalize.ts'

/** The keywords that hold a schema or a list of them, and those that hold several by name. */
export const SUBSCHEMAS: ReadonlySet<string> = new Set(
  `items additionalItems additionalProperties contains propertyNames
   not if then else allOf anyOf oneOf`.split(/\s+/),
)
export const SUBSCHEMA_MAPS: ReadonlySet<string> = new Set([
  'properties',
  'patternProperties',
  'dependencies',
])

/** It is given a part whose own parts are changed already, and the same part as it was. */
type Change = (part: Schema, original: Schema) => Schema

export function mapDocument({ root, definitions }: Document, change: Change): Document {
  const entries = Object.entries(definitions).map(([id, it]) => [id, mapParts(it, change)] as const)
  return { root: mapParts(root, change), definitions: Object.fromEntries(entries) }
}

export function mapParts(schema: Schema, change: Change): Schema {
  // The others are `false`, and the names in a dependency.
  const inner = (it: unknown): unknown => {
    if (Array.isArray(it)) return it.map(inner)
    return typeof it === 'object' && it !== null ? mapParts(it, change) : it
  }
  const entries = Object.entries(schema).map(([keyword, value]: [string, object]) => {
    if (!SUBSCHEMA_MAPS.has(keyword))
      return [keyword, SUBSCHEMAS.has(keyword) ? inner(value) : value]
    return [
      keyword,
      Object.fromEntries(Object.entries(value).map(([name, it]) => [name, inner(it)])),
    ]
  })
  return change(Object.fromEntries(entries) as Schema, schema)
}

/** A schema and all that stands in it, but not what it refers to. */
export function partsOf(schema: Schema): Schema[] {
  const found = [schema]
  for (const part of found) {
    for (const [keyword, value] of Object.entries(part) as [string, object][]) {
      const members = SUBSCHEMA_MAPS.has(keyword)
        ? Object.values(value)
        : SUBSCHEMAS.has(keyword)
          ? [value]
          : []
      for (const it of members.flat())
        if (typeof it === 'object' && it !== null) found.push(it as Schema)
    }
  }
  return found
}

export function allPartsOf({ root, definitions }: Document): Schema[] {
  return [root, ...Object.values(definitions)].flatMap(partsOf)
}

export function definitionOf(ref: string): string {
  return ref.slice(ref.lastIndexOf('/') + 1)
}

/** With these, or with fields beside a `$ref`, what lies within a value may be looked at twice. */
const REPEATING =
  `allOf anyOf oneOf not if contains dependencies patternProperties uniqueItems const enum`.split(
    ' ',
  )

/** The definitions that lead back to themselves, if each level may repeat the work of those below. */
export function repeatingDefinitions({ definitions }: Document): string[] {
  const repeats = (it: Schema): boolean =>
    REPEATING.some((keyword) => keyword in it) ||
    Boolean(it.$ref && (it.properties ?? it.additionalProperties ?? it.items))
  if (!Object.values(definitions).flatMap(partsOf).some(repeats)) return []
  const refsOf = (it: Schema): string[] =>
    partsOf(it).flatMap(({ $ref }) => ($ref ? definitionOf($ref) : []))
  const targets = new Map(Object.entries(definitions).map(([id, it]) => [id, refsOf(it)]))
  return [...targets.keys()].filter((id) => {
    const reached = new Set(targets.get(id))
    for (const it of reached) for (const next of targets.get(it) ?? []) reached.add(next)
    return reached.has(id)
  })
}
