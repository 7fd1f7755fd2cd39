import { inspect } from 'node:util'
import { maskPrivateKeys } from './secret-forms.ts'

export interface LeavenErrorOptions {
  /** What the reader should do about it. */
  readonly action: string
  readonly cause?: unknown
}

/**
 * A failure that names its cause and its remedy. `code` is stable; the texts may improve.
 *
 * @example
 * throw new LeavenError('SMS_NO_CREDIT', 'The account has no credit.', { action: 'Top it up.' })
 */
export class LeavenError extends Error {
  override readonly name: string = 'LeavenError'
  readonly code: string
  readonly action: string

  constructor(code: string, message: string, { action, cause }: LeavenErrorOptions) {
    // Messages quote values and paths, and a key gets pasted into the wrong property.
    super(maskPrivateKeys(String(message ?? '')), cause === undefined ? undefined : { cause })
    this.code = code
    this.action = action
  }
}

/** Makes the errors of one catalogue. */
export interface ErrorCatalogue<Code extends string> {
  (code: Code, message: string, action: string, cause?: unknown): LeavenError
  /** What each code means. */
  readonly codes: Readonly<Record<Code, string>>
}

/**
 * Lists a package's error codes in one place, so that they can be documented and checked.
 *
 * @example
 * const failure = catalogue({ SMS_NO_CREDIT: 'The SMS account has no credit.' })
 * throw failure('SMS_NO_CREDIT', `Account ${id} has no credit.`, 'Top it up.')
 */
export function catalogue<Code extends string>(codes: Record<Code, string>): ErrorCatalogue<Code> {
  const create = (code: Code, message: string, action: string, cause?: unknown): LeavenError =>
    new LeavenError(code, message, { action, cause })
  return Object.assign(create, { codes })
}

/** Reports several faults as one error, under the code of the first. */
export function together(faults: readonly [LeavenError, ...LeavenError[]]): LeavenError {
  if (faults.length === 1) return faults[0]
  const messages = faults.map((fault, index) => `${index + 1}. ${indent(fault.message, 3).trim()}`)
  return new LeavenError(faults[0].code, messages.join('\n'), {
    action: [...new Set(faults.map((fault) => fault.action))].join('\n'),
    cause: new AggregateError(faults, `${faults.length} faults`),
  })
}

export function throwTogether([first, ...rest]: readonly LeavenError[]): void {
  if (first) throw together([first, ...rest])
}

export function indent(text: string, spaces: number): string {
  return text.replace(/^(?=.)/gm, ' '.repeat(spaces))
}

/** The text of anything that can be thrown. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof AggregateError && thrown.message === '') {
    return thrown.errors.map(messageOf).join('; ')
  }
  try {
    return String(thrown instanceof Error ? thrown.message : thrown)
  } catch {
    // An object without a prototype has no text.
    return inspect(thrown, { depth: -1 })
  }
}

/** The `code` of a Node.js, driver or Leaven error. */
export function codeOf(thrown: unknown): string | undefined {
  const code = thrown instanceof Error && 'code' in thrown ? thrown.code : undefined
  return typeof code === 'string' ? code : undefined
}
