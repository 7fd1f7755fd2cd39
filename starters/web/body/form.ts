import { HttpError } from '../http-error.ts'
import { parseJson } from './json.ts'
import { charsetOf, decode } from './text.ts'

const MOST_FIELDS = 10_000

const forms = new WeakSet<object>()
const parsed = new WeakSet<object>()
const contents = new WeakMap<object, Uint8Array>()

const JSON_TYPE = /^application\/(?:[^;]+\+)?json\s*(?:;|$)/

/** A `File` gives its bytes only asynchronously, and validation, which may need them, cannot wait. */
export function fileOf(bytes: Uint8Array, name: string, type: string): File {
  const file = new File([bytes], name, { type })
  if (JSON_TYPE.test(file.type)) contents.set(file, bytes)
  return file
}

/** Reads the text of a part, if that says it is JSON. */
export function jsonIn(file: Blob): (() => string) | undefined {
  const bytes = contents.get(file)
  return bytes && (() => decode(Buffer.from(bytes), charsetOf(file.type)))
}

export function parsePart(text: string): unknown {
  return markParsed(parseJson(text))
}

/** Whether a value in a form came as JSON, so that the text in it must not be converted. */
export function isParsed(value: object): boolean {
  return parsed.has(value)
}

function markParsed(value: unknown): unknown {
  if (typeof value === 'object' && value !== null) parsed.add(value)
  return value
}

/** Whether a body came from a form, so that its values are text which may be converted. */
export function isForm(body: unknown): boolean {
  return forms.has(body as object)
}

/** A name that is repeated gives a list. */
export function formOf(entries: Iterable<readonly [string, unknown]>): object {
  const lists = new Map<string, unknown[]>()
  for (const [name, value] of entries) {
    if (name === '__proto__') throw new HttpError(400, "A field must not be named '__proto__'")
    if (!(value instanceof Blob)) markParsed(value)
    if (!lists.get(name)?.push(value)) lists.set(name, [value])
  }
  const fields = [...lists].map(([name, list]) => [name, list.length > 1 ? list : list[0]] as const)
  const form = Object.fromEntries(fields)
  forms.add(form)
  return form
}

/** Unlike the usual parsers, this one refuses a broken escape instead of guessing at it. */
export function parseForm(bytes: Buffer, charset: string): object {
  const pairs = bytes.toString('latin1').split('&', MOST_FIELDS + 1)
  if (pairs.length > MOST_FIELDS) {
    throw new HttpError(413, `The form has more than ${MOST_FIELDS} fields`)
  }
  const unescape = (escaped: string): string => {
    const raw = escaped.replaceAll('+', ' ').replace(/%([\da-f]{2})?/gi, (_, hex?: string) => {
      if (hex) return String.fromCharCode(parseInt(hex, 16))
      throw new HttpError(400, 'The form has bad percent-encoding')
    })
    return decode(Buffer.from(raw, 'latin1'), charset)
  }
  return formOf(
    pairs.filter(Boolean).map((pair) => {
      const [name = ''] = pair.split('=', 1)
      return [unescape(name), unescape(pair.slice(name.length + 1))]
    }),
  )
}
