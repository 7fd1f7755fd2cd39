import {
  alternatives,
  type Document,
  type Schema,
  schemasOfField,
  schemasOfItem,
  typesOf,
} from './normalize.ts'

type Conversion = (value: unknown) => unknown

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i

/**
 * Converts the text fields of a path, query, header list or form to their declared types, in
 * place. What cannot be converted stays as it is, for validation to name.
 */
export function textConverter(
  document: Document,
  listSeparator?: RegExp,
): (fields: object) => void {
  const roots = alternatives(document, [document.root])
  const names = roots.flatMap(({ properties = {} }) => Object.keys(properties))
  const conversionFor = (name: string): Conversion => conversion(schemasOfField(roots, name))
  const declared = new Map(names.map((name) => [name, conversionFor(name)]))
  const isOpen = roots.some((it) => it.additionalProperties || it.patternProperties)

  function conversion(given: readonly Schema[]): Conversion {
    const schemas = alternatives(document, given)
    const scalar = scalarConversion(schemas)
    const types = schemas.flatMap(typesOf)
    if (!types.includes('array')) return scalar
    const itemAt = (index: number): Conversion =>
      scalarConversion(alternatives(document, schemasOfItem(schemas, index)))
    const item = schemas.some(({ items }) => Array.isArray(items)) ? undefined : itemAt(0)
    const mustBeList = types.every((type) => type === 'array' || type === 'null')
    return (value) => {
      if (!Array.isArray(value) && !mustBeList) return scalar(value)
      const isJoined = listSeparator && typeof value === 'string'
      const list: unknown[] = isJoined ? value.split(listSeparator) : [value].flat()
      return list.map((it, index) => (item ?? itemAt(index))(it))
    }
  }

  return (object) => {
    const fields = object as Record<string, unknown>
    for (const name of isOpen ? Object.keys(fields) : declared.keys()) {
      if (!Object.hasOwn(fields, name)) continue
      fields[name] = (declared.get(name) ?? conversionFor(name))(fields[name])
    }
  }
}

function scalarConversion(schemas: readonly Schema[]): Conversion {
  const literalsOf = (it: Schema) => ('const' in it ? [it.const] : it.enum)
  const literals = schemas.flatMap((it) => literalsOf(it) ?? [])
  const types = new Set(schemas.flatMap(typesOf))
  const takesText = schemas.some((it) => !literalsOf(it) && typesOf(it).includes('string'))
  return (value) => {
    if (typeof value !== 'string' || takesText || literals.includes(value)) return value
    if (types.has('boolean') && /^(?:true|false)$/.test(value)) return value === 'true'
    if (types.has('null') && value === '') return null
    if (!NUMBER.test(value)) return value
    // An integer too large to hold exactly would name another record.
    const isExact = types.has('number') || (types.has('integer') && Number.isSafeInteger(+value))
    return isExact ? Number(value) : value
  }
}
