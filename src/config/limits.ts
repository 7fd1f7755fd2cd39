import { failure } from '../diagnostics/errors.ts'
import type { LeavenError } from '../diagnostics/leaven-error.ts'

/** Far above real use. They keep a broken or hostile file from exhausting time or memory. */
export const LIMITS = {
  fileBytes: 4 * 1024 * 1024,
  files: 1000,
  nesting: 64,
  /** In one source, as are the next two. `a.b` and `a.c` are three keys. */
  keys: 250_000,
  documents: 10_000,
  tokens: 1_750_000,
  aliasedValues: 100_000,
  placeholderDepth: 100,
  placeholderLength: 4 * 1024 * 1024,
} as const

export function beyondLimit(message: string, action: string): LeavenError {
  return failure('LEAVEN_CONFIG_LIMIT', message, action)
}

export function tooDeep(origin: string): LeavenError {
  return beyondLimit(
    `${shortened(origin)}: keys are nested more than ${LIMITS.nesting} levels deep.`,
    'Flatten the structure.',
  )
}

export function tooMany(origin: string, unit: 'keys' | 'documents' | 'tokens'): LeavenError {
  return beyondLimit(
    `${shortened(origin)}: there are more than ${LIMITS[unit]} ${unit}, which is the limit for one file or other source.`,
    'Split it into files that leaven.config.import joins, or keep the data in a file that a bean reads.',
  )
}

/** What the documents of one file may hold together. */
export class Allowance {
  readonly #spent = { keys: 0, documents: 0 }

  spend(unit: 'keys' | 'documents', origin: string, amount = 1): void {
    if ((this.#spent[unit] += amount) > LIMITS[unit]) throw tooMany(origin, unit)
  }
}

/** For a name in a message, where the name may be the very thing that is huge. */
export function shortened(text: string): string {
  return text.length > 300 ? `${text.slice(0, 300)}…` : text
}
