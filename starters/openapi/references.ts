import type { RouteOptions } from 'fastify'
import { followRef, type RouteInfo } from 'leaven/web'
import { COMPONENTS, isSchema, mapNested, type Schema, withNested } from './nesting.ts'

/** A whole schema, and each part on the way to the last. */
export type Trail = readonly unknown[]

interface Reference {
  readonly ref: string
  readonly target: Trail
}

/** The references in a part that lead somewhere. */
function referencesIn(trail: Trail, shared: Schema): Reference[] {
  const schema = trail.at(-1)
  if (!isSchema(schema)) return []
  const ref = schema.$ref
  const target = typeof ref === 'string' && followRef(ref, trail, shared)
  const found: Reference[] = target ? [{ ref, target }] : []
  mapNested(schema, (nested) => found.push(...referencesIn([...trail, nested], shared)))
  return found
}

/**
 * Gives a function for all that a part refers to, also by way of others. It follows each reference
 * once, since the schemas of a large API all lead to each other.
 */
export function targetFinder(shared: Schema): (start: Trail) => unknown[] {
  const numberOf = numbering()
  const trails = new Map<string, Trail>()
  const targets = new Map<Trail, Trail[]>()
  const unique = (trail: Trail): Trail => {
    const key = trail.map(numberOf).join()
    return trails.get(key) ?? trails.set(key, trail).get(key)!
  }
  const next = (trail: Trail): Trail[] => {
    if (!targets.has(trail)) {
      const found = referencesIn(trail, shared).map(({ target }) => unique(target))
      targets.set(trail, found)
    }
    return targets.get(trail)!
  }
  return (start) => {
    const found = new Set(next(unique(start)))
    for (const trail of found) for (const target of next(trail)) found.add(target)
    return [...found].map((trail) => trail.at(-1))
  }
}

/** Gives a function that has the same number for the same value. */
export function numbering(): (value: unknown) => number {
  const numbers = new Map<unknown, number>()
  return (value) => numbers.get(value) ?? numbers.set(value, numbers.size).size - 1
}

/**
 * A plain route in the form of a controller's, if `@fastify/swagger` would lose its references.
 * It follows only those that repeat the `$id` of a shared schema.
 */
export function withOwnReferences(
  { schema = {}, url }: RouteOptions,
  shared: Schema,
): RouteInfo | undefined {
  const { params, querystring: query, headers, body, response } = schema
  const isFollowed = ({ ref, target }: Reference): boolean => {
    const [id = '', pointer = ''] = ref.split('#')
    const part = Object(target.at(-1)) as Schema
    if (!Object.hasOwn(shared, id) || target[0] !== shared[id]) return false
    return pointer === '' || !withNested(part).some((it) => it.$ref)
  }
  const parts = [params, query, headers, body, ...Object.values(response ?? {})]
  if (parts.flatMap((it) => referencesIn([it], shared)).every(isFollowed)) return undefined
  const { operationId, tags, summary, description, deprecated } = schema
  const openapi = { operationId, tags, summary, description, deprecated }
  // Of a route's information, only these go into an operation.
  return { name: url, options: { params, query, headers, body, response, openapi } } as RouteInfo
}

/** Drops the components of `@fastify/swagger` whose references lead nowhere. */
export function withoutBroken(components: Schema): Schema {
  const leadsNowhere = ({ $ref }: Schema): boolean =>
    typeof $ref === 'string' &&
    !Object.hasOwn(components, $ref.replace(COMPONENTS, '').split('/')[0]!)
  const all = Object.entries(components)
  const sound = all.filter(([, it]) => !(isSchema(it) && withNested(it).some(leadsNowhere)))
  return sound.length === all.length ? components : withoutBroken(Object.fromEntries(sound))
}
