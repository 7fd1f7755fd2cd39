import { failure } from './errors.ts'
import { installation } from './installation.ts'
import type { LeavenError } from './leaven-error.ts'

export type Kind = 'token' | 'bean' | 'wrap' | 'properties' | 'starter'

/** A registered symbol, so that one copy of Leaven recognises what another one made. */
const INSTALLATION = Symbol.for('leaven.installation')

/** Marks an object as one of Leaven's definitions, and freezes it unless it is a function. */
export function define<T extends { readonly kind: Kind }>(definition: T): T {
  Object.defineProperty(definition, INSTALLATION, { value: installation })
  return typeof definition === 'function' ? definition : Object.freeze(definition)
}

/**
 * The kind of a definition, or undefined for any other value. A definition from another copy of
 * Leaven is refused here: its tokens would look like ours and never match them.
 */
export function kindOf(value: unknown): Kind | undefined {
  if (typeof value !== 'function' && (typeof value !== 'object' || value === null)) return undefined
  if (!Object.hasOwn(value, INSTALLATION)) return undefined
  const definition = value as { kind: Kind; name: string; [INSTALLATION]: string }
  if (definition[INSTALLATION] !== installation) {
    throw duplicateInstall(
      `The ${definition.kind} '${definition.name}' was made by`,
      definition[INSTALLATION],
    )
  }
  return definition.kind
}

export function duplicateInstall(subject: string, other: string): LeavenError {
  return failure(
    'LEAVEN_DUPLICATE_INSTALL',
    `${subject} another copy of Leaven. Two are installed:\n` + `  ${installation}\n  ${other}`,
    "Run `npm ls leaven` to see who brings the second one. A starter package should list 'leaven' " +
      'under peerDependencies, not dependencies.',
  )
}
