import { isUtf8 } from 'node:buffer'
import { readFileSync, statSync } from 'node:fs'
import { failure } from '../../diagnostics/errors.ts'
import { codeOf, type LeavenError, messageOf } from '../../diagnostics/leaven-error.ts'
import { beyondLimit, LIMITS } from '../limits.ts'

export function readBytes(path: string, name: string): Buffer {
  let size: number
  try {
    size = statSync(path).size
    if (size <= LIMITS.fileBytes) return readFileSync(path)
  } catch (error) {
    throw failure(
      'LEAVEN_CONFIG_UNREADABLE',
      `${name} cannot be read (${codeOf(error) ?? messageOf(error)}).`,
      'Check that it is a file, and that this user may read it.',
      error,
    )
  }
  throw beyondLimit(
    `${name} has ${size} bytes, and a configuration file may have ${LIMITS.fileBytes}.`,
    'Split it, and join the parts with leaven.config.import.',
  )
}

/** Decodes UTF-8 or UTF-16, and makes every line end in `\n`. */
export function decode(bytes: Buffer, name: string): string {
  const utf16 = utf16Of(bytes)
  if (!utf16 && !isUtf8(bytes)) throw unknownEncoding(name, notUtf8(bytes))
  try {
    return normalized(new TextDecoder(utf16 ?? 'utf-8', { fatal: true }).decode(bytes), name)
  } catch (error) {
    throw error instanceof TypeError ? unknownEncoding(name, 'it only starts like UTF-16') : error
  }
}

/**
 * `.properties` may also be Latin-1. Any bytes are valid Latin-1, so those of other code pages are
 * told by what they would spell.
 */
export function decodeProperties(
  bytes: Buffer,
  name: string,
  warn: (message: string) => void,
): string {
  if (utf16Of(bytes) || isUtf8(bytes)) return decode(bytes, name)
  const text = normalized(bytes.toString('latin1').replace(/^\xef\xbb\xbf/, ''), name)
  const values = text.replace(/^[ \t]*[#!].*/gm, '')
  const runs = values.match(/[\x80-\xff]+/g) ?? []
  if (runs.some((run) => NOT_LATIN_1.test(run) || isUtf8(Buffer.from(run, 'latin1')))) {
    throw unknownEncoding(name, `${notUtf8(bytes)}, and the file does not read as Latin-1`)
  }
  if (runs.some((run) => run.length > 3)) {
    warn(
      `The encoding of ${name} is not UTF-8, and is taken to be Latin-1. If it is not, save it as UTF-8.`,
    )
  }
  return text
}

/** Control codes, or symbols in the middle of a run of accented letters. */
const NOT_LATIN_1 = /[\x80-\x9f]|[\xa1-\xff][\xa1-\xba\xbc-\xbf][\xa1-\xff]/

/** Without a byte-order mark, UTF-16 shows in the zero half of its first character. */
function utf16Of([first, second]: Buffer): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le'
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0)
    ? 'utf-16be'
    : undefined
}

function normalized(text: string, name: string): string {
  if (text.includes('\0')) throw unknownEncoding(name, 'it holds zero bytes')
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n')
}

function notUtf8(bytes: Buffer): string {
  const lines = bytes.toString('latin1').split('\n')
  return `line ${lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1'))) + 1} is not valid UTF-8`
}

function unknownEncoding(name: string, reason: string): LeavenError {
  return failure(
    'LEAVEN_CONFIG_UNREADABLE',
    `The encoding of ${name} cannot be known: ${reason}.`,
    'Save the file as UTF-8.',
  )
}

/** Never quotes the source line, which may hold a secret. */
export function syntaxError(origin: string, problem: string, action: string): LeavenError {
  return failure('LEAVEN_CONFIG_SYNTAX', `${origin}: ${problem}`, action)
}
