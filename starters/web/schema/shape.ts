import type { Outline } from './brackets.ts'
import {
  alternatives,
  type Document,
  type Schema,
  schemasOfField,
  schemasOfItem,
  typesOf,
} from './normalize.ts'

/** All that a value may be, over every branch of its unions. */
export interface Shape extends Outline {
  readonly schemas: readonly Schema[]
  readonly names: ReadonlySet<string>
  readonly isUntyped: boolean
  readonly mustBeList: boolean
  readonly takesList: boolean
  readonly takesObject: boolean
  readonly takesFile: boolean
  /** Whether the schema takes this text as it is. */
  takes(text: string): boolean
  /** The number, boolean or null that a text stands for; otherwise the text. */
  scalarOf(text: string): unknown
  field(name: string): Shape
  item(index: number): Shape
}

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i

/** Each member's shape is made when a value first needs it, so schemas may be recursive. */
export function shapeOf(document: Document): Shape {
  const ids = new Map<Schema, number>()
  const made = new Map<string, Shape>()
  const idOf = (schema: Schema): number => ids.get(schema) ?? ids.set(schema, ids.size).size - 1

  function shared(given: readonly Schema[]): Shape {
    const key = given.map(idOf).join()
    return made.get(key) ?? made.set(key, create(alternatives(document, given))).get(key)!
  }

  function create(schemas: readonly Schema[]): Shape {
    const types = new Set(schemas.flatMap(impliedTypes))
    const isOnly = (type: string): boolean =>
      types.has(type) && [...types].every((it) => it === type || it === 'null')
    const names = new Set(schemas.flatMap(({ properties = {} }) => Object.keys(properties)))
    const places = Math.max(
      0,
      ...schemas.map((it) => (Array.isArray(it.items) ? it.items.length : 0)),
    )
    const fields = new Map<string, Shape>()
    const items: Shape[] = []
    return {
      ...textRules(schemas, types),
      schemas,
      names,
      isUntyped: types.size === 0,
      isObject: types.has('object') && !types.has('array'),
      isTuple: places > 0,
      mustBeList: isOnly('array'),
      takesList: types.has('array'),
      takesObject: types.has('object'),
      takesFile: schemas.some(({ format }) => format === 'binary'),
      field(name) {
        const known = fields.get(name)
        if (known) return known
        const shape = shared(schemasOfField(schemas, name))
        if (names.has(name)) fields.set(name, shape)
        return shape
      },
      item: (index) => (items[Math.min(index, places)] ??= shared(schemasOfItem(schemas, index))),
    }
  }

  return shared([document.root])
}

function impliedTypes(schema: Schema): string[] {
  const types = typesOf(schema)
  const hasFields = schema.properties ?? schema.patternProperties ?? schema.additionalProperties
  return types.length === 0 && hasFields ? ['object'] : types
}

function textRules(
  schemas: readonly Schema[],
  types: ReadonlySet<string>,
): Pick<Shape, 'takes' | 'scalarOf'> {
  const literalsOf = (it: Schema) => ('const' in it ? [it.const] : it.enum)
  const literals = new Set(schemas.flatMap((it) => literalsOf(it) ?? []))
  const takesAny = schemas.some(
    (it) => !literalsOf(it) && it.format !== 'binary' && typesOf(it).includes('string'),
  )
  return {
    takes: (text) => takesAny || literals.has(text),
    scalarOf(text) {
      if (types.has('boolean') && /^(?:true|false)$/.test(text)) return text === 'true'
      if (types.has('null') && text === '') return null
      if (!NUMBER.test(text)) return text
      // An integer too large to hold exactly would name another record.
      const isExact = types.has('number') || (types.has('integer') && Number.isSafeInteger(+text))
      return isExact ? Number(text) : text
    },
  }
}
