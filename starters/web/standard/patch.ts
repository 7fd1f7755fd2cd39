import {
  alternatives,
  normalize,
  type Schema,
  schemasOfField,
  schemasOfItem,
} from '../schema/normalize.ts'
import { lenientForm, libraryOf } from './forms.ts'
import type { StandardSchema } from './schema.ts'

type Fields = Record<string, unknown>

/**
 * Gives a function that takes the defaults of optional fields out of a validator's output again.
 * In a PATCH they would overwrite what is stored.
 */
export function defaultsRemover(
  schema: StandardSchema,
): ((value: unknown, sent: unknown) => unknown) | undefined {
  const { partial } = libraryOf(schema)
  const form = partial && lenientForm(schema, partial.side, 'read')
  if (!partial || !form || !JSON.stringify(form).includes('"default":')) return undefined
  const document = normalize(form, {})

  function remove(value: unknown, sent: unknown, given: readonly Schema[]): unknown {
    if (given.length === 0 || !isContainer(value) || !isContainer(sent)) return value
    const schemas = alternatives(document, given)
    if (Array.isArray(value)) {
      return value.map((item, at) => remove(item, sent[at], schemasOfItem(schemas, at)))
    }
    const isFilledIn = (name: string): boolean =>
      schemas.some(
        ({ properties = {}, required = [] }) =>
          Object.hasOwn(properties, name) &&
          partial!.has(name, required) &&
          alternatives(document, [properties[name]!]).some((it) => 'default' in it),
      )
    const kept = Object.entries(value).flatMap(([name, field]) => {
      if (!Object.hasOwn(sent, name)) return isFilledIn(name) ? [] : [[name, field]]
      return [[name, remove(field, sent[name], schemasOfField(schemas, name))]]
    })
    return Object.fromEntries(kept)
  }
  return (value, sent) => remove(value, sent, [document.root])
}

/** Anything else was made by the application's own transformation, and is left as it is. */
function isContainer(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return Array.isArray(value) || prototype === Object.prototype || prototype === null
}
