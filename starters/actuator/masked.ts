import { isSecretName, maskSecrets } from 'leaven'
import { MASK } from './exposure.ts'

const DEEPEST = 12
/** A client or a pool leads to the same objects by so many ways that a copy would never end. */
const MOST_OBJECTS = 10_000

/** A copy of what a bean reported that is fit to be sent: JSON, and without secrets. */
export function masked(report: unknown): unknown {
  let copied = 0
  const copy = (value: unknown, holders: readonly object[]): unknown => {
    if (typeof value === 'string') return maskSecrets(value)
    if (typeof value === 'bigint') return String(value)
    if (typeof value !== 'object' || value === null) return value
    if (holders.includes(value) || holders.length > DEEPEST || ++copied > MOST_OBJECTS) {
      return '[nested]'
    }
    const within = (member: unknown): unknown => copy(member, [...holders, value])
    if (value instanceof Error) return within(reasonOf(value))
    // Masking cannot read bytes.
    if (value instanceof Uint8Array) return `[${value.length} bytes]`
    if ('toJSON' in value && typeof value.toJSON === 'function') return within(value.toJSON())
    if (Array.isArray(value) || value instanceof Set) return Array.from(value, within)
    const members: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value)
    return Object.fromEntries(
      members.map(([key, member]) => {
        const name = String(key)
        // `keys: 12` and `auth: true` are figures, not secrets.
        const isFigure = typeof member === 'number' || typeof member === 'boolean'
        return [maskSecrets(name), !isFigure && isSecretName(name) ? MASK : within(member)]
      }),
    )
  }
  return copy(report, [])
}

/** `fetch` says only that it failed, and a connection to a name with two addresses says nothing. */
function reasonOf(error: Error): string {
  const chain = new Set([error])
  for (const link of chain) {
    const next: unknown = link instanceof AggregateError ? link.errors[0] : link.cause
    if (next instanceof Error && chain.size < DEEPEST) chain.add(next)
  }
  return [...chain].reduce(
    (text, { message }) => (text.includes(message) ? text : `${text}: ${message}`),
    String(error),
  )
}
