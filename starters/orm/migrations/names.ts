// What a migration's name says: its role, its version and its place.

/** A `baseline` is Flyway's `B` file, which stands for the versions up to its own on a new database. */
export type Role = 'once' | 'repeatable' | 'baseline' | 'undo' | 'callback'

const FLYWAY = /^[VB](\d+(?:[._]\d+)*)(?:__|$)/
const UNDO = /^U\d+(?:[._]\d+)*(?:__|$)|(?:^|\.)(?:down|undo|rollback|revert)(?:\.|$)/i
/** These may as well be words of a description, as in `4_scale_down`. */
const UNDO_WORD = /(?<=[-_.])(?:down|undo|rollback|revert)(?=[-_.]|$)/g
const CALLBACK =
  /^(?:before|after)(?:Each)?(?:Migrate|Undo|Clean|Validate|Baseline|Repair|Info|Connect|Deploy|Prepare|Repeatables|Versioned|CreateSchema)(?:Statement|Applied|OperationFinish)?(?:Error)?(?:__|$)/i

/** Tells the role of each of a folder's files. Some names have one only in the company of others. */
export function rolesAmong(names: readonly string[]): (name: string) => Role {
  const known = new Set(names.map((name) => name.toLowerCase()))
  const isFlyways = names.some(isVersioned)
  return (name) => {
    const lower = name.toLowerCase()
    const hasForward =
      hasUpTwin(lower, known) ||
      known.has(describedBy(lower) ?? '') ||
      (/^u\d/.test(lower) && known.has(`v${lower.slice(1)}`))
    if (UNDO.test(name) || hasForward) return 'undo'
    if (CALLBACK.test(name) || (isFlyways && /^createSchema(?:__|$)/.test(name))) return 'callback'
    if (isRepeatable(name)) return 'repeatable'
    return isFlyways && isBaselineName(name) ? 'baseline' : 'once'
  }
}

/** Whether a file is taken for an undo file only because its name continues another's. */
export function mayGoForward(name: string, known: ReadonlySet<string>): boolean {
  return !UNDO.test(name) && !!describedBy(name) && !hasUpTwin(name.toLowerCase(), known)
}

const describedBy = (name: string): string | undefined =>
  /^(.*\d.*)[-_](?:down|undo|rollback|revert)$/i.exec(name)?.[1]

function hasUpTwin(name: string, known: ReadonlySet<string>): boolean {
  return [...name.matchAll(UNDO_WORD)].some(({ 0: word, index }) =>
    known.has(`${name.slice(0, index)}up${name.slice(index + word.length)}`),
  )
}

export const isBaselineName = (name: string): boolean => name.startsWith('B') && FLYWAY.test(name)
export const isVersioned = (name: string): boolean => name.startsWith('V') && FLYWAY.test(name)
export const isFlywayName = (name: string): boolean => FLYWAY.test(name) || isRepeatable(name)
const isRepeatable = (name: string): boolean => name.startsWith('R__')

/** Flyway's version, or else the number that a name begins with. */
export function versionOf(name: string): string | undefined {
  const written = FLYWAY.exec(name)?.[1] ?? /^[UV]?(\d+(?:\.\d+)*)/i.exec(name)?.[1]
  return written && comparable(written)
}

/** A version as text that compares as its numbers do. `1.0` and `01` are both `1`. */
export function comparable(version: string): string {
  return padded(version.replace(/(?:[._]0+)+$/, '')).replace(/[._]/g, '\x01')
}

/** Numbers count by their value, so that V2 comes before V10. No locale has a say. */
export function byName(a: Named, b: Named): number {
  return keyOf(a) < keyOf(b) ? -1 : 1
}

interface Named {
  readonly name: string
  readonly role?: Role | undefined
}

function keyOf({ name, role }: Named): string {
  // Flyway sorts these by their descriptions, as plain text.
  if (isRepeatable(name)) return `1${name.replaceAll('_', ' ')}\0${name}`
  const rank = role === 'baseline' ? 'B' : 'A'
  return isVersioned(name) || role === 'baseline'
    ? `0V${versionOf(name)}\0${rank}${padded(name)}\0${name}`
    : `0${padded(name)}\0${name}`
}

const padded = (text: string): string => text.replace(/\d+/g, (digits) => digits.padStart(32, '0'))
