import type { ErrorObject } from 'ajv'
import { isComposite } from './equality.ts'
import { conjuncts, type Document, type Schema, typesOf } from './normalize.ts'
import { allPartsOf } from './parts.ts'

/** Gives the faults of a value, if it has any, and fills in its defaults. */
export type Judge = (data: unknown) => ErrorObject[] | undefined

/** The checks that a schema needs beside the one that fills in its defaults. Most need none. */
export interface Looks {
  readonly hasDefaults: boolean
  /** A default could make up for what a value lacks as it was sent. */
  readonly before: boolean
  /** A value that passed could fail with its defaults, or without its undeclared fields. */
  readonly after: boolean
}

export function looksFor(document: Document): Looks {
  const parts = allPartsOf(document)
  const hasDefaults = parts.some((it) => it.default !== undefined || it.fills)
  const isScalar = (schema: Schema, outer: readonly Schema[] = []): boolean =>
    !outer.includes(schema) &&
    conjuncts(document, [schema]).some((it) => {
      const types = typesOf(it)
      if (types.length > 0) return !types.includes('object') && !types.includes('array')
      return (it.anyOf ?? it.oneOf)?.every((member) => isScalar(member, [...outer, schema]))
    })
  const judgesWhole = (part: Schema): boolean => {
    const { items, not } = part
    const hasScalarItems = items !== undefined && !Array.isArray(items) && isScalar(items)
    if (part.minProperties || part.dependencies || part.oneOf || part.if) return true
    if (not && Object.keys(not).length > 0) return true
    if (hasDefaults && (part.maxProperties !== undefined || part.propertyNames)) return true
    if (hasDefaults && part.allOf && sharesDefault(conjuncts(document, [part]))) return true
    if (hasScalarItems && part.type === 'array') return false
    const literals = [part.const, ...(part.enum ?? [])]
    return (
      Boolean(part.uniqueItems || part.contains || part.refinements) || literals.some(isComposite)
    )
  }
  return {
    hasDefaults,
    before: hasDefaults && parts.some((it) => it.minProperties || it.contains),
    after: parts.some((it) => judgesWhole(it) && !isScalar(it)),
  }
}

/** Whether one fills in a field that another may have found absent, and so has not checked. */
function sharesDefault(schemas: readonly Schema[]): boolean {
  const fields = schemas.flatMap(({ properties = {} }) => Object.entries(properties))
  return fields.some(
    ([name, it], at) =>
      it.default !== undefined && fields.some(([other], place) => other === name && place !== at),
  )
}

/** For the look before. Any other check, such as a refinement, may count on the defaults. */
export function ifLacking(faultsOf: Judge): Judge {
  return (data) => {
    const faults = faultsOf(data)
    const lacks = faults?.some((it) => it.keyword === 'minProperties' || it.keyword === 'contains')
    return lacks ? faults : undefined
  }
}
