import type { LeavenError } from 'leaven'
import { failure, quoted } from './errors.ts'

export interface Mailbox {
  readonly name: string
  readonly address: string
}

const CONTROL = /[\p{Cc}\p{Zl}\p{Zp}]/u
const LOCAL_PART = /[^\s\p{C}()<>[\]:;@\\,"]+/u.source
const DOMAIN = /[\p{L}\p{M}\p{N}_-]+(?:\.[\p{L}\p{M}\p{N}_-]+)*|\[(?:IPv6:)?[\da-fA-F.:]+\]/u.source
const ADDRESS = new RegExp(`^${LOCAL_PART}@(?:${DOMAIN})$`, 'u')
const NAMED = /^(?:"((?:[^"\\]|\\.)*)" *|([^<>@]*))<([^<>]*)>$/
const LONGEST_ADDRESS = 254
const LONGEST_TEXT = 900

export function isAddress(text: string): boolean {
  return text.length <= LONGEST_ADDRESS && ADDRESS.test(text)
}

export function mailboxesOf(value: unknown, field: string): Mailbox[] {
  if (value === undefined || value === null || value === '') return []
  if (!Array.isArray(value)) return [mailboxOf(value, field)]
  return Array.from(value, (item, index) => mailboxOf(item, `${field}[${index}]`))
}

/**
 * Reads exactly one mailbox. Nodemailer's parser makes the best of anything, so a comma or a line
 * break in a user's text would choose the recipients; it is given only what has passed here.
 */
export function mailboxOf(value: unknown, field: string): Mailbox {
  const { name, address } = partsOf(value, field)
  if (isAddress(address)) return { name, address }
  if (address.split('@').length > 2) {
    const action = 'Give one address. For several recipients, pass a list.'
    throw invalid(field, `holds more than one address: ${quoted(address)}`, action)
  }
  throw invalid(field, `is not a mail address: ${quoted(address)}`)
}

/** For people to read, and `mailboxOf` too. */
export function formatMailbox({ name, address }: Mailbox): string {
  if (name === '') return address
  return `${/[",;<>@]/.test(name) ? JSON.stringify(name) : name} <${address}>`
}

function partsOf(value: unknown, field: string): Mailbox {
  if (typeof value === 'object' && value !== null && 'address' in value) {
    const name = 'name' in value ? (value.name ?? '') : ''
    return { name: lineOf(name, `${field}.name`), address: lineOf(value.address, field) }
  }
  const text = lineOf(value, field)
  const [, inQuotes, bare = '', address = text] = NAMED.exec(text) ?? []
  return { name: inQuotes?.replace(/\\(.)/g, '$1') ?? bare.trim(), address: address.trim() }
}

function lineOf(value: unknown, field: string): string {
  if (typeof value !== 'string') throw invalid(field, 'is not text')
  if (value.length > LONGEST_TEXT) throw invalid(field, `is too long: ${quoted(value)}`)
  if (!CONTROL.test(value)) return value.trim()
  throw invalid(field, `holds a line break or a control character: ${quoted(value)}`)
}

function invalid(
  field: string,
  fault: string,
  action = "Write it like 'ada@example.test', 'Ada <ada@example.test>' or { name, address }.",
): LeavenError {
  return failure('LEAVEN_MAIL_ADDRESS_INVALID', `'${field}' ${fault}.`, action)
}
