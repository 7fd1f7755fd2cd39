import { randomUUID } from 'node:crypto'
import { refuseOpaque, Unsendable } from './unsendable.ts'

/**
 * `JSON.stringify`, except that a bigint keeps all its digits, and an object whose content would be
 * lost is refused. Such an object leaves `{}` in the text, so without one only `isThorough` looks.
 */
export function jsonText(value: unknown, isThorough: boolean): string {
  const text = stringify(value)
  if (text === undefined) {
    const what =
      typeof value === 'object' ? 'has a toJSON that gives nothing' : `is a ${typeof value}`
    throw new Unsendable(`${what}: return plain values`)
  }
  if (isThorough || text.includes('{}')) refuseOpaque(value)
  return text
}

function stringify(value: unknown): string | undefined {
  try {
    return JSON.stringify(value)
  } catch {
    // If it was not for a bigint, this fails in the same way.
    return withBigints(value)
  }
}

/** Node.js 20 has no `JSON.rawJSON`, so each is written as a string with a mark that nobody can guess. */
function withBigints(value: unknown): string {
  const mark = randomUUID()
  const text = JSON.stringify(value, (_, it: unknown) => (typeof it === 'bigint' ? mark + it : it))
  const [first, ...rest] = text.split(`"${mark}`)
  return first + rest.map((part) => part.replace('"', '')).join('')
}
