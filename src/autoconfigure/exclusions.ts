import { failure } from '../diagnostics/errors.ts'
import { throwTogether } from '../diagnostics/leaven-error.ts'
import { closest } from '../diagnostics/suggest.ts'
import type { StarterEntry } from './manifest.ts'

/** With its package, or by the ending that Spring's classes have. */
const JAVA_CLASS = /^(?:[a-z_][\w$]*\.)+[A-Z][\w$.]*$|^[A-Z][\w$]*Configuration$/

/** A starter, which may be excluded by its name or by that of its counterpart in Spring Boot. */
export interface Excludable {
  readonly name: string
  readonly entry: StarterEntry | undefined
}

export function excludes(exclusion: string, { name, entry }: Excludable): boolean {
  if (exclusion === name) return true
  // Spring Boot moves its classes between packages.
  const simpleName = exclusion.slice(exclusion.lastIndexOf('.') + 1)
  return entry?.springClasses?.includes(simpleName) ?? false
}

/**
 * Refuses misspelt names, if all names are known, and gives a warning for each Java class that no
 * starter stands for.
 */
export function checkExclusions(
  exclusions: readonly string[],
  starters: readonly Excludable[],
  areAllKnown: boolean,
): string[] {
  const idle = [...new Set(exclusions)].filter((it) => !starters.some((one) => excludes(it, one)))
  const names = starters.map(({ name }) => name)
  const unknown = areAllKnown ? idle.filter((it) => !JAVA_CLASS.test(it)) : []
  throwTogether(
    unknown.map((name) => {
      const suggestion = closest(name, names)
      return failure(
        'LEAVEN_STARTER_UNKNOWN',
        `'${name}' is excluded, but no starter has that name.` +
          (suggestion ? ` Did you mean '${suggestion}'?` : ''),
        `Exclude only starters that exist: ${names.toSorted().join(', ')}.`,
      )
    }),
  )
  return idle
    .filter((it) => JAVA_CLASS.test(it))
    .map(
      (name) =>
        `Excluding the Java class ${name} has no effect, because no starter is its counterpart. ` +
        "Take it out of leaven.autoconfigure.exclude, or put a starter's name in its place.",
    )
}
