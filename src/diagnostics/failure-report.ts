import { inspect } from 'node:util'
import { failure } from './errors.ts'
import { indent, LeavenError, messageOf } from './leaven-error.ts'
import { maskForms, maskPrivateKeys } from './secret-forms.ts'
import { maskSecrets } from './secrets.ts'

/** Turns an error that it recognises into one that names the cause and the remedy. */
export type FailureAnalyzer = (error: unknown) => LeavenError | undefined

/** Offers the error and its causes, innermost first, to each analyzer. */
export function analyze(error: unknown, analyzers: readonly FailureAnalyzer[]): LeavenError {
  for (const cause of causesOf(error).toReversed()) {
    for (const analyzer of analyzers) {
      try {
        const explained = analyzer(cause)
        if (explained) return explained
      } catch {
        // A broken analyzer must not hide the failure that it was asked about.
      }
    }
  }
  if (error instanceof LeavenError) return error
  return failure(
    'LEAVEN_START_FAILED',
    maskSecrets(messageOf(error)),
    'Start again with --debug to see the stack.',
    error,
  )
}

export function formatFailure(title: string, error: LeavenError, debug: boolean): string {
  // Not by name: a report names properties, and its action shows how a URL with a password looks.
  const sections = [
    `${title}  (${error.code})`,
    `Description:\n${indent(maskForms(error.message), 2)}`,
    `Action:\n${indent(maskPrivateKeys(error.action), 2)}`,
  ]
  if (debug) {
    // Stacks only: the other fields of a driver's error can hold its connection settings.
    const stacks = causesOf(error).map((cause) =>
      cause instanceof Error ? (cause.stack ?? cause.message) : inspect(cause, { depth: 0 }),
    )
    sections.push(`Stack:\n${indent(maskSecrets(stacks.join('\nCaused by: ')), 2)}`)
  }
  return `\n${sections.join('\n\n')}\n\n`
}

function causesOf(error: unknown): unknown[] {
  const chain = new Set([error])
  for (const link of chain) if (link instanceof Error && link.cause != null) chain.add(link.cause)
  return [...chain]
}
