import type { LeavenError } from 'leaven'
import { failure, quoted } from './errors.ts'

export type Fields = Readonly<Record<string, unknown>>

interface Header {
  readonly key: string
  readonly value: string
}

const HEADER_NAME = /^[!-9;-~]+$/
const ADDRESS_HEADER = /^(?:from|sender|to|cc|bcc|reply-to)$/i

export function malformed(message: string, action: string, cause?: unknown): LeavenError {
  return failure('LEAVEN_MAIL_MESSAGE_INVALID', message, action, cause)
}

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The fields that are set. One that is not known would be dropped in silence, so it is refused. */
export function fieldsOf(value: unknown, subject: string, known: readonly string[]): Fields {
  const action = `Use an object with some of these fields: ${known.join(', ')}.`
  if (!isFields(value)) throw malformed(`${subject} is not an object.`, action)
  const given = Object.entries(value).filter(([, field]) => field !== undefined && field !== null)
  const [unknown] = given.find(([name]) => !known.includes(name)) ?? []
  if (unknown === undefined) return Object.fromEntries(given)
  throw malformed(`${subject} has the field ${quoted(unknown)}, which is not supported.`, action)
}

/** Nodemailer would copy an object such as `{ prepared, value }` into the headers unchecked. */
export function textOf(value: unknown, field: string): string {
  if (typeof value === 'string') return value
  throw malformed(`'${field}' is not text.`, 'Pass a string.')
}

/** Those of the named fields that are set, each of which must be text. */
export function textsOf<Name extends string>(
  fields: Fields,
  names: readonly Name[],
  prefix = '',
): Partial<Record<Name, string>> {
  const texts: Partial<Record<Name, string>> = {}
  for (const name of names) if (name in fields) texts[name] = textOf(fields[name], prefix + name)
  return texts
}

export function listOf(value: unknown): unknown[] {
  return value === undefined ? [] : [value].flat()
}

export function headersOf(headers: unknown, field: string): Header[] {
  const pairs = isFields(headers)
    ? Object.entries(headers)
    : listOf(headers).map((header) => {
        const { key, value } = fieldsOf(header, `An item of '${field}'`, ['key', 'value'])
        return [textOf(key, `${field}.key`), value] as const
      })
  return pairs.flatMap(([key, values]) => {
    if (!HEADER_NAME.test(key) || ADDRESS_HEADER.test(key)) {
      throw malformed(
        `'${field}' cannot have a header named ${quoted(key)}.`,
        'Use a name without spaces or colons. Give addresses in from, to, cc, bcc and replyTo.',
      )
    }
    return listOf(values).map((value) => ({
      key,
      value: typeof value === 'number' ? String(value) : textOf(value, `${field}.${key}`),
    }))
  })
}
