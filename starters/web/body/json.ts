import { HttpError } from '../http-error.ts'

/** Deeper values overflow the stack of recursive code, `JSON.stringify` included. */
const DEEPEST = 128

/** Any key that may be `__proto__` or `constructor`, in whichever spelling. */
const SUSPECT = /__proto__|constructor|\\u00[5-7]/

export function parseJson(text: string): unknown {
  if (text.length > 2 * DEEPEST && isTooDeep(text)) throw tooDeep()
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (cause) {
    throw new HttpError(400, 'The body is not valid JSON', { cause })
  }
  if (SUSPECT.test(text)) checkJson(value)
  return value
}

/** Applies the guards of `parseJson` to a value that is parsed already. */
export function checkJson(value: unknown, depth = 1): void {
  if (typeof value !== 'object' || value === null) return
  if (depth > DEEPEST) throw tooDeep()
  for (const [key, member] of Object.entries(value)) {
    // Code that merges such a value into another would change every object in the process.
    const isConstructor = key === 'constructor' && Object.hasOwn(Object(member), 'prototype')
    if (key === '__proto__' || isConstructor) {
      const name = isConstructor ? 'constructor.prototype' : key
      throw new HttpError(400, `The body must not have the key '${name}'`)
    }
    checkJson(member, depth + 1)
  }
}

function tooDeep(): HttpError {
  return new HttpError(400, `The body is nested more than ${DEEPEST} levels deep`)
}

function isTooDeep(text: string): boolean {
  if (count(text, '{') + count(text, '[') <= DEEPEST) return false
  let depth = 0
  let inString = false
  for (let index = 0; index < text.length; index++) {
    const character = text[index]
    if (character === '"') inString = !inString
    else if (inString) index += character === '\\' ? 1 : 0
    else if (character === '}' || character === ']') depth--
    else if ((character === '{' || character === '[') && ++depth > DEEPEST) return true
  }
  return false
}

/** Stops counting once the answer can no longer matter. */
function count(text: string, character: string): number {
  let found = 0
  let at = text.indexOf(character)
  while (at !== -1 && found++ <= DEEPEST) at = text.indexOf(character, at + 1)
  return found
}
