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

/**
 * Decodes a configuration file, and makes every line end in `\n`. Only `.properties` has a
 * fallback for bytes that are not UTF-8, because only it has a defined one.
 */
export function decode(bytes: Buffer, name: string, fallback?: 'latin1'): string {
  const text = decodeBytes(bytes, name, fallback).replace(/^\uFEFF+/, '')
  if (text.includes('\0')) throw unknownEncoding(name, 'it holds zero bytes')
  return text.replace(/\r\n?/g, '\n')
}

function decodeBytes(bytes: Buffer, name: string, fallback?: 'latin1'): string {
  const [first, second] = bytes
  // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
  const little = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0)
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0)
  if (little || big) {
    try {
      return new TextDecoder(little ? 'utf-16le' : 'utf-16be', { fatal: true }).decode(bytes)
    } catch {
      throw unknownEncoding(name, 'it starts like UTF-16, and is not')
    }
  }
  if (isUtf8(bytes)) return bytes.toString('utf8')
  const lines = bytes.toString('latin1').split('\n')
  const valid = (line: string): boolean => isUtf8(Buffer.from(line, 'latin1'))
  const where = `line ${lines.findIndex((line) => !valid(line)) + 1} is not valid UTF-8`
  if (!fallback) throw unknownEncoding(name, where)
  if (lines.some((line) => /[\x80-\xff]/.test(line) && valid(line))) {
    throw unknownEncoding(name, `${where}, and other lines are`)
  }
  // Latin-1 has only control codes in this range; Windows code pages keep letters there.
  if (lines.some((line) => !/^\s*[#!]/.test(line) && /[\x80-\x9f]/.test(line))) {
    throw unknownEncoding(name, 'it is neither UTF-8 nor Latin-1')
  }
  return bytes.toString(fallback)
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
