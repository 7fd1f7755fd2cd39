import { alternatives, type Document, type Schema } from './normalize.ts'
import type { Additions, Addition, BranchTest } from './projection.ts'

/**
 * The fields of a request that only `dependencies`, `if` or `contains` name. Without them, the
 * handler would get a value that no longer fits its schema.
 */
export function conditionalFields(document: Document, testOf: BranchTest): Additions {
  const known = new Map<Schema, Addition[]>()
  const carriers = new Map<Schema, Schema>()

  function additionsOf({ dependencies = {}, if: condition }: Schema): Addition[] {
    const dependent = Object.entries(dependencies).map(([name, it]): Addition => ({
      applies: (value) => Object.hasOwn(value, name),
      schema: Array.isArray(it) ? { required: [name, ...it] } : { required: [name], allOf: [it] },
    }))
    if (!condition) return dependent
    const required = namesIn(alternatives(document, [condition]))
    return [...dependent, { applies: () => true, schema: { required } }]
  }

  function carrierOf(schema: Schema): Schema {
    if (!carriers.has(schema)) {
      const carrier = {}
      carriers.set(schema, carrier)
      known.set(carrier, [{ applies: testOf(schema), schema }])
    }
    return carriers.get(schema)!
  }

  return {
    toObject(schemas) {
      const names = new Set(namesIn(schemas))
      // Each addition doubles the kinds of value that the projection may meet.
      const isNews = ({ schema }: Addition): boolean =>
        Object.keys(schema).join() !== 'required' || schema.required!.some((it) => !names.has(it))
      return schemas
        .flatMap((it) => known.get(it) ?? known.set(it, additionsOf(it)).get(it)!)
        .filter(isNews)
    },
    toItems: (schemas) => schemas.flatMap(({ contains }) => (contains ? carrierOf(contains) : [])),
  }
}

function namesIn(schemas: readonly Schema[]): string[] {
  return schemas.flatMap(({ properties = {}, required = [] }) => [
    ...Object.keys(properties),
    ...required,
  ])
}
