import { isUtf8 } from 'node:buffer'
import { HttpError } from '../http-error.ts'

const CHARSET = /;\s*charset\s*=\s*"?([^\s";]*)/i
const UTF_8 = /^(?:utf-?8|(?:us-)?ascii)$/
const LATIN_1 = /^(?:iso[-_]?8859-1|latin-?1)$/
const UTF_16 = /^utf-16(?:[lb]e)?$/

export function charsetOf(contentType = ''): string {
  return (contentType.includes(';') && CHARSET.exec(contentType)?.[1]?.toLowerCase()) || 'utf-8'
}

/** Decodes exactly or not at all. A byte-order mark beats the declared charset. */
export function decode(bytes: Buffer, declared: string): string {
  const marked = markOf(bytes)
  const charset = marked ?? declared
  if (charset === 'utf-8' || UTF_8.test(charset)) {
    if (isUtf8(bytes)) return bytes.toString('utf8', marked ? 3 : 0)
  } else if (LATIN_1.test(charset)) {
    // Senders of Windows-1252 often call it Latin-1, where its letters would be control codes.
    if (!bytes.some((byte) => byte >= 0x80 && byte < 0xa0)) return bytes.toString('latin1')
  } else if (UTF_16.test(charset)) {
    const order = charset === 'utf-16' ? 'utf-16be' : charset
    try {
      return new TextDecoder(order, { fatal: true }).decode(bytes)
    } catch {}
  } else {
    throw new HttpError(415, `The charset '${charset}' is not supported; send UTF-8`)
  }
  throw new HttpError(415, `The body is not valid ${charset.toUpperCase()}`)
}

function markOf(bytes: Buffer): string | undefined {
  if (!(bytes[0]! >= 0xef || bytes[0] === 0)) return undefined
  const start = bytes.toString('hex', 0, 4)
  if (start === 'fffe0000' || start === '0000feff') return 'utf-32'
  if (start.startsWith('efbbbf')) return 'utf-8'
  if (start.startsWith('fffe')) return 'utf-16le'
  return start.startsWith('feff') ? 'utf-16be' : undefined
}
