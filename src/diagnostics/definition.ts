import { sep } from 'node:path'
import { failure } from './errors.ts'
import { installation } from './installation.ts'
import type { LeavenError } from './leaven-error.ts'

export type Kind = 'token' | 'bean' | 'wrap' | 'properties' | 'starter'

/** A registered symbol, so that one copy of Leaven recognises what another one made. */
const INSTALLATION = Symbol.for('leaven.installation')

const INSIDE_PACKAGE =
  /[/\\]node_modules[/\\](?:@[^/\\]+[/\\])?[^/\\]+[/\\]node_modules[/\\]leaven$/
const PEER_ADVICE =
  "Run `npm ls leaven` to see who brings the second one. A starter package should list 'leaven' " +
  'under peerDependencies, not dependencies.'
const LINK_ADVICE =
  'The second one comes with a package that is a link, and that was imported before Leaven could ' +
  'give it the first. Import that package from a scanned module instead of the main one, start Node.js ' +
  'with `--import leaven/register`, or install a copy of it with `npm install --install-links`.'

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
  const { kind, name, [INSTALLATION]: other } = definition
  if (other === installation) return kind
  const subject = `The ${kind} '${name}' was made by`
  throw duplicateInstall(subject, other, isBehindLink(other) ? LINK_ADVICE : PEER_ADVICE)
}

export function duplicateInstall(
  subject: string,
  other: string,
  action: string = PEER_ADVICE,
): LeavenError {
  return failure(
    'LEAVEN_DUPLICATE_INSTALL',
    `${subject} another copy of Leaven. Two are installed:\n` + `  ${installation}\n  ${other}`,
    action,
  )
}

/** What a package manager installs lies in the same project as this copy, or inside a package. */
function isBehindLink(other: string): boolean {
  const projectOf = (path: string): string => path.split(`${sep}node_modules${sep}`)[0]!
  return projectOf(other) !== projectOf(installation) && !INSIDE_PACKAGE.test(other)
}
