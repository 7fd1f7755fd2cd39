import { type TNumber, type TSchemaOptions, type TString, type TStringOptions, Type } from 'typebox'
import { failure } from '../diagnostics/errors.ts'
import { parseDataSize, parseDuration } from './binding/units.ts'

/** Each amount is a number, or text as a user would write it. */
export interface AmountOptions extends TSchemaOptions {
  readonly default?: number | string
  readonly minimum?: number | string
  readonly maximum?: number | string
}

/**
 * A length of time, bound as milliseconds. It reads `250`, `10s`, `1h30m` and `PT15M`.
 *
 * @example
 * timeout: Duration({ default: '30s', minimum: '1ms' })
 */
export function Duration(options: AmountOptions = {}): TNumber {
  return amount('duration', parseDuration, options)
}

/**
 * A size, bound as bytes. It reads `4096`, `10KB` and `1.5gb`; a kilobyte is 1024 bytes.
 *
 * @example
 * limit: DataSize({ default: '1MB' })
 */
export function DataSize(options: AmountOptions = {}): TNumber {
  return amount('size', parseDataSize, options)
}

/** A string that is masked in all output. Taken from the environment, its `${` is only text. */
export function Secret(options: TStringOptions = {}): TString {
  return Type.String({ ...options, secret: true })
}

/** The path of a file or folder: a string without the white space around it. */
export function FilePath(options: TStringOptions = {}): TString {
  return Type.String({ ...options, path: true })
}

function amount(
  unit: 'duration' | 'size',
  parse: (text: string) => number | undefined,
  options: AmountOptions,
): TNumber {
  const converted: Record<string, unknown> = { ...options, unit }
  for (const name of ['default', 'minimum', 'maximum'] as const) {
    const written = options[name]
    if (typeof written !== 'string') continue
    converted[name] = parse(written)
    if (converted[name] !== undefined) continue
    throw failure(
      'LEAVEN_DEFINITION_INVALID',
      `The ${name} '${written}' is not a ${unit}.`,
      `Write it like ${unit === 'duration' ? "'30s'" : "'10MB'"}, or as a number.`,
    )
  }
  if (typeof options.default === 'string') converted.defaultText = options.default
  return Type.Number(converted)
}
