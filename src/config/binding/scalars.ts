import { relaxed } from '../name.ts'
import { alternativesOf, choicesOf, type Schema } from './schema.ts'
import { parseDataSize, parseDuration } from './units.ts'

const PATH_NAME = /(?:path|file|dir|directory|folder|location)s?(?:\[\d+\])?$/i

export function parseBoolean(text: string): boolean | undefined {
  if (/^(?:true|on|yes|1)$/i.test(text.trim())) return true
  return /^(?:false|off|no|0)$/i.test(text.trim()) ? false : undefined
}

/** Whether empty text is a value of this type. For the others it means "not set". */
export function acceptsEmpty(schema: Schema): boolean {
  if (choicesOf(schema)) return choicesOf(schema)!.includes('')
  return schema.anyOf ? schema.anyOf.some(acceptsEmpty) : (schema.type ?? 'string') === 'string'
}

/** Converts text to a schema's type, or gives undefined. It never rounds or guesses. */
export function convert(text: string, schema: Schema, key: string): unknown {
  const choices = choicesOf(schema)
  if (choices) return choose(text.trim(), choices)
  if (schema.anyOf) {
    const values = alternativesOf(schema).map((alternative) => convert(text, alternative, key))
    return values.find((value) => value !== undefined)
  }
  if (schema.unit) return schema.unit === 'duration' ? parseDuration(text) : parseDataSize(text)
  if (schema.type === 'boolean') return parseBoolean(text)
  if (schema.type === 'integer') return parseInteger(text.trim())
  if (schema.type === 'number') return parseNumber(text.trim())
  return schema.path || (!schema.secret && PATH_NAME.test(key)) ? text.trim() : text
}

/** Completes "expected ...". */
export function expectation(schema: Schema): string {
  const choices = choicesOf(schema)
  if (choices) return `one of ${choices.join(', ')}`
  if (schema.anyOf) return alternativesOf(schema).map(expectation).join(', or ')
  if (schema.unit === 'duration') return 'a duration such as 500ms, 30s, 1h30m or PT15M'
  if (schema.unit === 'size') return 'a size such as 512B, 10KB or 1.5GB'
  if (schema.type === 'boolean') return 'a boolean: true or false (also on/off, yes/no, 1/0)'
  if (schema.type === 'integer') return `an integer, at most ${Number.MAX_SAFE_INTEGER} either way`
  if (schema.type === 'number') return 'a number that a 64-bit float can hold'
  if (schema.type === 'array') return 'a list'
  return schema.type === 'object' ? 'keys and values' : 'text'
}

function parseInteger(text: string): number | undefined {
  const [, sign, hex, decimal] =
    /^([+-]?)(?:(?:0x|#)([\da-f]+)|(\d+(?:_\d{3})*))$/i.exec(text) ?? []
  const magnitude = hex ? Number.parseInt(hex, 16) : Number(decimal?.replaceAll('_', ''))
  if (!Number.isSafeInteger(magnitude)) return undefined
  return sign === '-' ? 0 - magnitude : magnitude
}

function parseNumber(text: string): number | undefined {
  if (!/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text)) return parseInteger(text)
  const value = Number(text)
  if (!Number.isFinite(value) || (value === 0 && /^[^e]*[1-9]/i.test(text))) return undefined
  return /^[+-]?\d+$/.test(text) && BigInt(text) !== BigInt(value) ? undefined : value
}

function choose(text: string, choices: readonly unknown[]): unknown {
  const boolean = parseBoolean(text)
  return (
    choices.find((choice) => String(choice) === text) ??
    choices.find((choice) => typeof choice === 'string' && relaxed(choice) === relaxed(text)) ??
    // YAML users write `false` for a mode named `off`.
    choices.find(
      (choice) =>
        boolean !== undefined &&
        (choice === boolean || relaxed(String(choice)) === (boolean ? 'on' : 'off')),
    )
  )
}
