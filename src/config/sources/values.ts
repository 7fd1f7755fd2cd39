import { syntaxError } from '../formats/text.ts'
import { LIMITS, tooDeep, tooMany } from '../limits.ts'
import { type Entry, Source } from '../source.ts'

/** Properties given in code: dotted keys, nested objects, or a mix. */
export type PropertyValues = Readonly<Record<string, unknown>>

const TEXT_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g

/** A `null` or `undefined` sets nothing, so it hides nothing. */
export function valueSource(name: string, values: PropertyValues, origin: string = name): Source {
  const source = new Source(name, 'values')
  const add = (key: string, value: unknown, depth: number): void => {
    if (depth > LIMITS.nesting) throw tooDeep(origin)
    if (value === null || value === undefined) return
    if (typeof value !== 'object' || value instanceof URL) {
      return void source.add({ key, text: (value as { toString(): string }).toString(), origin })
    }
    if (Array.isArray(value) && value.length === 0) source.add({ key, text: '', origin })
    for (const [label, item] of Object.entries(value)) {
      const suffix = Array.isArray(value) ? `[${label}]` : label
      add(key === '' || suffix.startsWith('[') ? key + suffix : `${key}.${suffix}`, item, depth + 1)
    }
  }
  add('', values, 0)
  return source
}

export function inlineJsonSource({ key, text, origin }: Entry): Source {
  checkSize(text, origin)
  let parsed: unknown
  try {
    JSON.parse(text)
    // Numbers are quoted first, so that 1.10 and 20-digit ids stay as they were typed.
    parsed = JSON.parse(
      text.replace(TEXT_OR_NUMBER, (token) => (token[0] === '"' ? token : `"${token}"`)),
    )
  } catch {
    // The parser's message quotes the text, which may hold secrets.
  }
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed)) {
    throw syntaxError(origin, 'the value is not a JSON object.', `Set ${key} to one: {"a":{"b":1}}`)
  }
  return valueSource('leaven.application.json', parsed as PropertyValues, `${origin} (JSON)`)
}

/** Before parsing, which builds all of it. */
function checkSize(json: string, origin: string): void {
  let [depth, marks, inText] = [0, 0, false]
  for (let at = 0; at < json.length; at++) {
    const character = json[at]!
    if (character === '"') inText = !inText
    else if (inText) at += character === '\\' ? 1 : 0
    else if (']}'.includes(character)) depth--
    else if ('[{'.includes(character) && ++depth > LIMITS.nesting + 1) throw tooDeep(origin)
    else if (',[{'.includes(character) && ++marks > 2 * LIMITS.keys) throw tooMany(origin, 'keys')
  }
}
