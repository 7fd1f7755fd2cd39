import { failure } from '../../diagnostics/errors.ts'
import type { LeavenError } from '../../diagnostics/leaven-error.ts'
import { isSecretName, MASK } from '../../diagnostics/secrets.ts'
import { shownText } from '../masking.ts'
import type { Placeholders } from '../placeholders.ts'
import type { Entry } from '../source.ts'
import { expectation } from './scalars.ts'
import type { Schema } from './schema.ts'

interface BadValue {
  readonly key: string
  readonly text: string
  readonly entry: Entry
  readonly demand: string
}

export function badValue(
  { key, text, entry, demand }: BadValue,
  placeholders: Placeholders,
): LeavenError {
  // A variable's name is in the origin. Elsewhere, the key as typed is what the reader looks for.
  const name = entry.source.kind === 'variables' ? key : entry.key
  if (entry.bare) {
    return failure(
      'LEAVEN_CONFIG_INVALID',
      `${name} (${entry.origin}) has no value; ${demand}.`,
      `Join the value with an equals sign: --${entry.key}=value.`,
    )
  }
  const shown = isSecretName(key) ? MASK : shownText(text, entry, placeholders)
  const quoted = JSON.stringify(shown.length > 200 ? `${shown.slice(0, 200)}…` : shown)
  const through = inputsOf(entry, placeholders).map((input) => `, through ${input.origin}`)
  return failure(
    'LEAVEN_CONFIG_INVALID',
    `${name} = ${quoted} (${entry.origin}${through.join('')}): ${demand}.`,
    'Correct the configuration.',
  )
}

export function missingValue(key: string, schema: Schema): LeavenError {
  const variable = key
    .toUpperCase()
    .replace(/[^A-Z\d]+/g, '_')
    .replace(/_$/, '')
  return failure(
    'LEAVEN_CONFIG_INVALID',
    `${key} is required, and not set; expected ${expectation(schema)}.`,
    `Set ${key} in application.yml, or ${variable} in the environment.`,
  )
}

/** A warning, or at level `error` a problem. */
export function deprecation(entry: Entry, { deprecated }: Schema): string | LeavenError {
  const { reason, replacement, level } = typeof deprecated === 'object' ? deprecated : {}
  const state = level === 'error' ? 'no longer supported' : 'deprecated'
  const message = `${entry.key} (${entry.origin}) is ${state}.${reason ? ` ${reason}` : ''}`
  const action = replacement ? `Use ${replacement} instead.` : 'Remove it.'
  if (level !== 'error') return `${message} ${action}`
  return failure('LEAVEN_CONFIG_INVALID', replacement ? `${message} ${action}` : message, action)
}

function inputsOf(entry: Entry, placeholders: Placeholders): readonly Entry[] {
  try {
    return placeholders.resolve(entry).inputs.slice(0, 3)
  } catch {
    return []
  }
}
