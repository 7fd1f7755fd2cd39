import { COMPONENTS, mapNested, mapValues } from './nesting.ts'
import type { Operation } from './operation.ts'
import { componentName, isSchema, type Schema, type Schemas, unusedName } from './schemas.ts'

/**
 * Gives a function that takes the defaults of optional fields out of an operation's body. A PATCH
 * does not get them, and a client that sent them would overwrite what is stored. A component that
 * has such defaults keeps them for other methods, and gets a twin: `Post.patch`.
 */
export function patchDescriber(schemas: Schemas): (operation: Operation) => Operation {
  const { components } = schemas
  const twins = new Map<unknown, Schema>()

  const hasDefault = (field: unknown): field is Schema =>
    isSchema(field) && ('default' in field || 'default' in schemas.resolve(field))

  /** The fields and the places of a tuple that have a default, and may be left out. */
  function optionalIn({ properties, required, prefixItems, minItems = 0 }: Schema): Schema[] {
    const fields = Object.entries(isSchema(properties) ? properties : {})
    return [
      ...fields.flatMap(([name, it]) => ([required].flat().includes(name) ? [] : [it])),
      ...[prefixItems].flat().slice(minItems as number),
    ].filter(hasDefault)
  }

  function leadsToOptional(schema: Schema): boolean {
    const found = new Set([schema])
    for (const it of found) {
      if (optionalIn(it).length > 0) return true
      found.add(schemas.resolve(it))
      mapNested(it, (nested) => found.add(nested))
    }
    return false
  }

  function change(schema: Schema, isOptional = false): Schema {
    const optional = optionalIn(schema)
    const changed = { ...mapNested(schema, (it) => change(it, optional.includes(it))) }
    if (isOptional) delete changed.default
    const target = schemas.resolve(schema)
    const differs = (): boolean => (isOptional && 'default' in target) || leadsToOptional(target)
    return target !== schema && differs()
      ? { ...changed, ...twinOf(String(schema.$ref), target) }
      : changed
  }

  function twinOf(ref: string, target: Schema): Schema {
    if (!twins.has(target)) {
      const wanted = `${componentName(ref.slice(COMPONENTS.length))}.patch`
      const name = unusedName(wanted, (it) => Object.hasOwn(components, it))
      twins.set(target, { $ref: COMPONENTS + name })
      components[name] = {}
      components[name] = change(target, true)
    }
    return twins.get(target)!
  }

  return (operation) => {
    const body = operation.requestBody
    if (!isSchema(body) || !isSchema(body.content)) return operation
    const content = mapValues(body.content, (it) =>
      isSchema(it) && isSchema(it.schema) ? { ...it, schema: change(it.schema) } : it,
    )
    return { ...operation, requestBody: { ...body, content } }
  }
}
