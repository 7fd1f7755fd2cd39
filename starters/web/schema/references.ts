import { Ajv } from 'ajv'
import { isStandard } from '../standard/schema.ts'

type Raw = Readonly<Record<string, unknown>>

/** A part of a schema as it was written, and where it stands. */
export interface Place {
  readonly schema: unknown
  /** The address against which its `$ref` and the `$id`s within it are resolved. */
  readonly base: string
  readonly outer: Place | undefined
}

/** Finds what a `$ref` at this place stands for. Nothing is fetched. */
export type Resolve = (ref: string, from: Place) => Place | undefined

/** The base of a schema that has no `$id`. */
const NOWHERE = 'schema://local/'
const DRAFT_7 = 'http://json-schema.org/draft-07/schema'
const DATA = new Set(['const', 'enum', 'default', 'example', 'examples'])
const BY_NAME = new Set(['properties', 'patternProperties', 'dependencies', 'definitions', '$defs'])

export function placeOf(schema: unknown, outer?: Place): Place {
  const base = outer?.base ?? NOWHERE
  const [address] = split(idOf(schema) ?? '')
  return { schema, base: address ? absolute(address, base) : base, outer }
}

/** `shared` holds the schemas of `fastify.addSchema`. They may also name a part of `root`. */
export function resolver(shared: Raw, root?: Place): Resolve {
  const indexes = new Map<Place, Place[]>()
  const named = (top: Place): Place[] =>
    indexes.get(top) ?? indexes.set(top, withIds(top)).get(top)!
  let tops: Place[] | undefined

  /** The nearest wins: two cyclic types may each have a `Node`. */
  function nearest(from: Place, tests: readonly ((place: Place) => boolean)[]): Place | undefined {
    const scopes = chainOf(from)
    const matches = tests.flatMap((test) => named(scopes.at(-1)!).filter(test))
    return first(scopes, (scope) => matches.find((it) => isWithin(it, scope)))
  }

  function resource(address: string, from: Place): Place | undefined {
    if (address === '') return chainOf(from).find((it) => hasAddress(it) || !it.outer)
    // Draft 7 ignores an `$id` beside a `$ref`, and later drafts do not.
    const uris = [from.outer ?? from, from].map(({ base }) => absolute(address, base))
    const byUri = uris.map((uri) => (it: Place) => it.base === uri && hasAddress(it))
    const byName = [(it: Place) => idOf(it.schema) === address]
    const all = (tops ??= Object.values(shared).map(sharedPlace))
    const known = (tests: typeof byName): Place | undefined =>
      nearest(from, tests) ?? first(tests.toReversed(), (test) => all.find(test))
    return (
      known(byUri) ??
      known(byName) ??
      first(root ? [root, ...all] : all, (top) => nearest(top, [...byUri, ...byName])) ??
      (uris[0] === DRAFT_7 ? (draft7 ??= placeOf(metaSchema())) : undefined)
    )
  }

  return (ref, from) => {
    const [address, fragment] = split(ref)
    const start = resource(address, from)
    if (!start || fragment === '') return start
    if (fragment.startsWith('/')) return follow(start, decodeURIComponent(fragment))
    const anchors = named(chainOf(start).at(-1)!).filter(
      (it) => split(idOf(it.schema)!)[1] === fragment && isWithin(it, start),
    )
    return anchors.find((it) => it.base === start.base) ?? anchors[0]
  }
}

/**
 * Finds what a `$ref` stands for, as validation does, for a starter that describes routes. A `trail`
 * holds a whole schema and then each part on the way to the one in question. `shared` holds the
 * schemas of `fastify.addSchema`.
 *
 * @example
 * followRef('address.json', [Order, Order.properties.address], fastify.getSchemas())?.at(-1)
 */
export function followRef(
  ref: string,
  trail: readonly unknown[],
  shared: Raw,
): unknown[] | undefined {
  const from = trail.reduce<Place | undefined>((outer, it) => placeOf(it, outer), undefined)
  const target = resolver(shared)(ref, from ?? placeOf({}))
  return (
    target &&
    chainOf(target)
      .map(({ schema }) => schema)
      .toReversed()
  )
}

const sharedPlaces = new WeakMap<object, Place>()

/** Parsing every shared `$id` again for each reference would take quadratic time. */
function sharedPlace(schema: unknown): Place {
  const key = Object(schema) as object
  return sharedPlaces.get(key) ?? sharedPlaces.set(key, placeOf(schema)).get(key)!
}

let draft7: Place | undefined

/** Ajv's copy, without the defaults, which would be added to a schema that a client sends. */
function metaSchema(): unknown {
  const { schema } = new Ajv({ validateSchema: false }).schemas[DRAFT_7]!
  return JSON.parse(JSON.stringify(schema), function (this: Raw, key, value: unknown) {
    return key === 'default' && !isRaw(this.$id) ? undefined : value
  })
}

function withIds(place: Place, isByName = false): Place[] {
  const { schema, outer } = place
  if (!isRaw(schema) || isStandard(schema) || (outer && isWithin(outer, place))) return []
  const inner = Object.entries(schema)
    .filter(([key]) => isByName || !DATA.has(key))
    .flatMap(([key, it]) =>
      isRaw(it) ? withIds(placeOf(it, place), !isByName && BY_NAME.has(key)) : [],
    )
  return idOf(schema) === undefined ? inner : [place, ...inner]
}

function follow(start: Place, pointer: string): Place | undefined {
  let place = start
  for (const step of stepsOf(pointer)) {
    if (!isRaw(place.schema) || !Object.hasOwn(place.schema, step)) return undefined
    place = placeOf(place.schema[step], place)
  }
  return place
}

export function stepsOf(pointer: string): string[] {
  const steps = pointer.split('/').slice(1)
  return steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
}

export function isRaw(value: unknown): value is Raw {
  return typeof value === 'object' && value !== null
}

/** A URN has no path that a name could be relative to. */
function absolute(address: string, base: string): string {
  const usable = [base, NOWHERE].find((it) => URL.canParse(address, it))
  return usable ? new URL(address, usable).href : address
}

function split(uri: string): [address: string, fragment: string] {
  const [address = ''] = uri.split('#', 1)
  return [address, uri.slice(address.length + 1)]
}

function idOf(schema: unknown): string | undefined {
  return isRaw(schema) && typeof schema.$id === 'string' ? schema.$id : undefined
}

function hasAddress({ schema }: Place): boolean {
  return /^[^#]/.test(idOf(schema) ?? '')
}

/** The place, and then those around it. */
function chainOf(place: Place): Place[] {
  return place.outer ? [place, ...chainOf(place.outer)] : [place]
}

function isWithin(place: Place | undefined, scope: Place): boolean {
  return place !== undefined && (place.schema === scope.schema || isWithin(place.outer, scope))
}

function first<T>(list: readonly T[], find: (it: T) => Place | undefined): Place | undefined {
  for (const it of list) {
    const found = find(it)
    if (found) return found
  }
  return undefined
}
