// Version 1 of an entry's text: JSON, with `{"$": type, "v": content}` for what JSON lacks.
// Entries outlive releases. docs/cache.md describes the format; a change needs a new key version.
import { failure } from './errors.ts'

type Tagged =
  | { $: 'undefined' }
  | { $: 'number' | 'bigint' | 'buffer' | 'bytes'; v: string }
  | { $: 'date'; v: string | null }
  | { $: 'set'; v: unknown[] }
  | { $: 'map' | 'object'; v: [unknown, unknown][] }

/** Refuses what would not come back as it went in. `cache` is for the message. */
export function encode(root: unknown, cache: string): string {
  const path: string[] = []
  const ancestors = new Set<object>()

  const refuse = (what: string): Error =>
    failure(
      'LEAVEN_CACHE_VALUE_INVALID',
      `Cache '${cache}' cannot keep this: ${['value', ...path].join('.')} is ${what}.`,
      "Cache plain data: JSON's types, Date, bigint, Map, Set, Buffer and Uint8Array.",
    )

  function member(value: unknown, label: string | number): unknown {
    path.push(String(label))
    const json = toJson(value)
    path.pop()
    return json
  }

  function toJson(value: unknown): unknown {
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value
    if (value === undefined) return { $: 'undefined' }
    if (typeof value === 'bigint') return { $: 'bigint', v: String(value) }
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return { $: 'number', v: '-0' }
      return Number.isFinite(value) ? value : { $: 'number', v: String(value) }
    }
    if (typeof value !== 'object') throw refuse(`a ${typeof value}`)
    if (ancestors.has(value)) throw refuse('a circular reference')
    ancestors.add(value)
    const json = objectToJson(value)
    ancestors.delete(value)
    return json
  }

  function objectToJson(value: object): unknown {
    if (Array.isArray(value)) return Array.from(value, member)
    if (value instanceof Date) return { $: 'date', v: value.toJSON() }
    if (value instanceof Map) return { $: 'map', v: Array.from(value, member) }
    if (value instanceof Set) return { $: 'set', v: Array.from(value, member) }
    if (Buffer.isBuffer(value)) return { $: 'buffer', v: value.toString('base64') }
    if (value instanceof Uint8Array) return { $: 'bytes', v: Buffer.from(value).toString('base64') }
    const prototype: unknown = Object.getPrototypeOf(value)
    // Parsers, Fastify's among them, make plain objects on an empty prototype of their own.
    if (prototype !== Object.prototype && typeof value.constructor === 'function') {
      throw refuse(`an instance of ${value.constructor.name || 'a class'}`)
    }
    const fields = Object.entries(value).map(([name, field]) => [name, member(field, name)])
    return Object.hasOwn(value, '$') ? { $: 'object', v: fields } : Object.fromEntries(fields)
  }

  return JSON.stringify(toJson(root))
}

/** Throws if the text is not in this format. */
export function decode(text: string): unknown {
  const json: unknown = JSON.parse(text)
  return text.includes('"$"') ? fromJson(json) : json
}

/** Not a reviver for `JSON.parse`, which would drop the members that are `undefined`. */
function fromJson(json: unknown): unknown {
  if (typeof json !== 'object' || json === null) return json
  if (Array.isArray(json)) return json.map(fromJson)
  if (Object.hasOwn(json, '$')) return fromTagged(json as Tagged)
  return Object.fromEntries(Object.entries(json).map(([name, field]) => [name, fromJson(field)]))
}

function fromTagged(tagged: Tagged): unknown {
  switch (tagged.$) {
    case 'undefined':
      return undefined
    case 'number':
      return Number(tagged.v)
    case 'bigint':
      return BigInt(tagged.v)
    case 'date':
      return new Date(tagged.v ?? Number.NaN)
    case 'buffer':
      return Buffer.from(tagged.v, 'base64')
    case 'bytes':
      return new Uint8Array(Buffer.from(tagged.v, 'base64'))
    case 'set':
      return new Set(tagged.v.map(fromJson))
    case 'map':
      return new Map(tagged.v.map(([key, value]) => [fromJson(key), fromJson(value)]))
    case 'object':
      return Object.fromEntries(tagged.v.map(([name, field]) => [name, fromJson(field)]))
    default:
      throw new TypeError('The entry has a type that this release does not know.')
  }
}
