import { failure } from '../diagnostics/errors.ts'
import type { LeavenError } from '../diagnostics/leaven-error.ts'

/** Far above real use. They keep a broken or hostile file from exhausting time or memory. */
export const LIMITS = {
  fileBytes: 4 * 1024 * 1024,
  files: 1000,
  nesting: 64,
  aliasedValues: 100_000,
  placeholderDepth: 100,
  placeholderLength: 4 * 1024 * 1024,
} as const

export function beyondLimit(message: string, action: string): LeavenError {
  return failure('LEAVEN_CONFIG_LIMIT', message, action)
}

export function tooDeep(origin: string): LeavenError {
  return beyondLimit(
    `${origin}: keys are nested more than ${LIMITS.nesting} levels deep.`,
    'Flatten the structure.',
  )
}
