import { isComposite } from './equality.ts'
import {
  conjuncts,
  type Document,
  type Schema,
  schemasOfField,
  schemasOfItem,
} from './normalize.ts'
import { allPartsOf, mapDocument, partsOf } from './parts.ts'

/** The document without the defaults of what may be left out. */
export function withRequiredDefaults(document: Document): Document {
  const requiredBy = (schema: Schema): string[] =>
    conjuncts(document, [schema]).flatMap((it) => it.required ?? [])
  return mapDocument(document, (part, original) => {
    const required = requiredBy(original)
    // One schema may require a field to which another, which does not, gives the default.
    const fills = conjuncts(document, [original]).flatMap((it) =>
      defaultsOf(it).filter(([name]) => required.includes(name) && !requiredBy(it).includes(name)),
    )
    const { items, minItems = 0 } = part
    return {
      ...withoutDefaults(part, (name) => !required.includes(name)),
      ...(Array.isArray(items) && {
        items: items.map((it, at) => (at < minItems ? it : plain(it))),
      }),
      ...(fills.length > 0 && { fills: Object.fromEntries(fills) }),
    }
  })
}

/** Ajv would take the `toString` of every object for a value that was sent. */
export function withOwnDefaults(part: Schema): Schema {
  const isInherited = (name: string): boolean => name in Object.prototype
  const inherited = defaultsOf(part).filter(([name]) => isInherited(name))
  if (inherited.length === 0) return part
  const fills = Object.fromEntries(inherited.filter(([name]) => name !== '__proto__'))
  return { ...withoutDefaults(part, isInherited), fills: { ...part.fills, ...fills } }
}

/**
 * The definitions that fill in defaults although they are a branch of a union. Ajv makes a function
 * of each that has a `$ref` in it, and that function does not know where it is called from.
 */
export function fillingBranches(document: Document): string[] {
  const members = allPartsOf(document).flatMap(({ anyOf = [], oneOf = [] }) => [...anyOf, ...oneOf])
  const branches = new Set(conjuncts(document, members))
  return Object.entries(document.definitions).flatMap(([id, definition]) => {
    const parts = branches.has(definition) ? partsOf(definition) : []
    return parts.some((it) => it.$ref) && parts.some((it) => filledBy(it).length > 0) ? id : []
  })
}

/** The fields that a schema is about to fill in, apart from those of what it refers to. */
export function gapsIn(schema: Schema, value: unknown): [owner: object, name: string][] {
  if (!isComposite(value)) return []
  const gaps = (schema.allOf ?? []).flatMap((it) => gapsIn(it, value))
  for (const name of filledBy(schema)) if (!Object.hasOwn(value, name)) gaps.push([value, name])
  for (const [key, member] of Object.entries(value)) {
    if (!isComposite(member)) continue
    const inner = Array.isArray(value)
      ? schemasOfItem([schema], Number(key))
      : schemasOfField([schema], key)
    for (const gap of inner.flatMap((it) => gapsIn(it, member))) gaps.push(gap)
  }
  return gaps
}

function filledBy(schema: Schema): string[] {
  return [...defaultsOf(schema).map(([name]) => name), ...Object.keys(schema.fills ?? {})]
}

function defaultsOf({ properties = {} }: Schema): [name: string, value: unknown][] {
  return Object.entries(properties).flatMap(([name, it]) =>
    it.default === undefined ? [] : [[name, it.default]],
  )
}

function withoutDefaults(part: Schema, applies: (name: string) => boolean): Schema {
  if (!part.properties) return part
  const fields = Object.entries(part.properties).map(
    ([name, it]) => [name, applies(name) ? plain(it) : it] as const,
  )
  return { ...part, properties: Object.fromEntries(fields) }
}

function plain(schema: Schema): Schema {
  return { ...schema, default: undefined }
}
