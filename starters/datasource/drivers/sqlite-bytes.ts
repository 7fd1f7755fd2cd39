// libsql aborts the process on text that is not UTF-8, and cuts text at a NUL. SQLite stores any
// bytes as text, and makes such text from what a client may send, such as the JSON "\ud83d". So
// every result is asked for in a form that has no text of its own, and is decoded here.
import { isUtf8 } from 'node:buffer'
import { type Outline, quoteName } from './sqlite-outline.ts'

/** Below this, digits are cheaper than a Buffer. */
const SHORT_BYTES = 256
const TEXT_MARK = 't'
const ROWS = 'leaven rows'
const SURROGATE = /(\xed[\xa0-\xbf][\x80-\xbf])/

const scratch = Buffer.alloc(SHORT_BYTES)

/** Short text becomes hexadecimal. Long text and blobs become blobs, whose last byte says which. */
const encoded = (value: string): string =>
  `case typeof(${value}) when 'blob' then cast(${value} || 'b' as blob) when 'text' then ` +
  `iif(octet_length(${value}) < ${SHORT_BYTES}, hex(${value}), cast(${value} || '${TEXT_MARK}' as blob)) ` +
  `else ${value} end`

/** A select, or a write with `returning`, that does the same and gives values for `decode`. */
export function encodingResults({ text, returning }: Outline, names: readonly string[]): string {
  const aliases = names.map((_, at) => `c${at}`)
  const list = (values: string[]): string =>
    values.map((value, at) => `${value} as ${aliases[at]}`).join(', ')
  if (!returning) {
    // The offset keeps SQLite from merging the selects, and computing a value for each mention.
    const rows = `select * from "${ROWS}" limit -1 offset 0`
    return `with "${ROWS}" (${aliases.join(', ')}) as (${text}) select ${list(aliases.map(encoded))} from (${rows})`
  }
  const { head, items } = returning
  const stars = items.filter((item) => item === '*').length
  const starWidth = (names.length - items.length) / stars + 1
  const values: string[] = []
  for (const item of items) {
    if (item === '*') {
      const columns = names.slice(values.length, values.length + starWidth)
      values.push(...columns.map((name) => encoded(quoteName(name))))
    } else {
      values.push(`(with "${ROWS}" (c) as (select ${item}) select ${encoded('c')} from "${ROWS}")`)
    }
  }
  return `${head} ${list(values)}`
}

/** Whether the statement failed because its `*` stands for other columns by now. */
export function isOutdated(error: unknown): boolean {
  return error instanceof Error && error.message.startsWith(`table ${ROWS} has `)
}

export function decode(value: unknown): unknown {
  if (typeof value === 'string') return textOf(scratch, scratch.write(value, 'hex'))
  if (!Buffer.isBuffer(value)) return value
  const last = value.length - 1
  return value[last] === TEXT_MARK.charCodeAt(0) ? textOf(value, last) : value.subarray(0, last)
}

/** Half of a surrogate pair is read as `JSON.parse` reads it. What is no text stays bytes. */
function textOf(buffer: Buffer, length: number): string | Buffer {
  const text = buffer.toString('utf8', 0, length)
  if (!text.includes('\ufffd')) return text
  let exact = ''
  for (const [at, part] of buffer.toString('latin1', 0, length).split(SURROGATE).entries()) {
    const bytes = Buffer.from(part, 'latin1')
    if (at % 2 === 1)
      exact += String.fromCharCode(0xd000 | ((bytes[1]! & 63) << 6) | (bytes[2]! & 63))
    else if (isUtf8(bytes)) exact += bytes.toString()
    else return Buffer.from(buffer.subarray(0, length))
  }
  return exact
}
