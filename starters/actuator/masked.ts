import { isSecretName, maskSecrets } from 'leaven'
import { MASK } from './exposure.ts'

const DEEPEST = 12

/** A copy of what a bean reported that is fit to be sent: JSON, and without secrets. */
export function masked(value: unknown, holders: readonly object[] = []): unknown {
  if (typeof value === 'string') return maskSecrets(value)
  if (typeof value === 'bigint') return String(value)
  if (typeof value !== 'object' || value === null) return value
  if (holders.includes(value) || holders.length > DEEPEST) return '[nested]'
  const within = (member: unknown): unknown => masked(member, [...holders, value])
  if (value instanceof Error) return within(String(value))
  if ('toJSON' in value && typeof value.toJSON === 'function') return within(value.toJSON())
  if (Array.isArray(value)) return value.map(within)
  return Object.fromEntries(
    Object.entries(value).map(([name, member]: [string, unknown]) => {
      // `keys: 12` and `auth: true` are figures, not secrets.
      const isFigure = typeof member === 'number' || typeof member === 'boolean'
      return [name, !isFigure && isSecretName(name) ? MASK : within(member)]
    }),
  )
}
