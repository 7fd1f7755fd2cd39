// Behind a pooler in transaction mode, such as PgBouncer, the server's session is a client's only
// until its transaction ends. This makes a connection there behave like a session of its own.
import { controlOf, isAtomic, statementsOf } from '../statements.ts'

/** What to send around a statement, in one exchange with it. */
export interface Frame {
  readonly before: readonly string[]
  readonly after: readonly string[]
  /** Whether a failure could leave a held session outside a transaction, for the pooler to take. */
  readonly needsGuard: boolean
  /** Whether `after` opens the transaction that holds the session. */
  readonly holds: boolean
}

export type Settings = ReadonlyMap<string, string>

export const NO_FRAME: Frame = { before: [], after: [], needsGuard: false, holds: false }

/** It stays in a transaction, so PgBouncer drops the session. Other poolers reuse it, clean. */
export const FAREWELL =
  'rollback; close all; reset session authorization; reset all; unlisten *; discard temp; ' +
  'select pg_advisory_unlock_all(); begin; commit; begin'

/**
 * The URL's settings are made anew in each transaction, for that one only. Once the borrower changes
 * the session, it is held: an empty transaction fills each pause between the borrower's statements.
 */
export class PooledSession {
  /** Until the connection is closed. */
  isHeld = false
  /** Whether the transaction that the server reports is only the one that fills a pause. */
  isPaused = false
  #hasSettings = false
  readonly #forStatement: string[]
  readonly #forTransaction: string[]
  readonly #forSession: string[]

  constructor(settings: Settings) {
    const entries = [...settings]
    const calls = entries.map(
      ([name, value]) => `set_config(${quote(name)}, ${quote(value)}, true)`,
    )
    // Unlike `select`, `set` takes no snapshot, so `set transaction` can still follow.
    const assignments = entries.map(
      ([name, value]) => `"${name.replaceAll('"', '""')}" to ${valueOf(name, value)}`,
    )
    this.#forStatement = calls.length > 0 ? [`select ${calls.join(', ')}`] : []
    this.#forTransaction = assignments.map((assignment) => `set local ${assignment}`)
    this.#forSession = assignments.map((assignment) => `set ${assignment}`)
  }

  /** Whether statements go as they are. */
  get isTransparent(): boolean {
    return !this.isHeld && this.#forSession.length === 0
  }

  /** For statements of which only the last may end a transaction. */
  frame(statements: readonly string[], isIdle: boolean): Frame {
    const needsSettings = this.#forSession.length > 0 && !this.#hasSettings
    const control = statements.map((sql) => controlOf(sql, 'postgres')).findLast(Boolean)
    if (!isIdle && !control) return NO_FRAME
    // Any other may refuse to share a transaction with the settings, as `vacuum` does.
    const isPlain = control
      ? statements.length === 1
      : statements.every((sql) => isAtomic(sql, 'postgres'))
    this.isHeld ||= isIdle && !isPlain

    const begins = control === 'chain' || (isIdle && control === 'begin')
    const local = begins && needsSettings ? this.#forTransaction : []
    if (!this.isHeld)
      return { ...NO_FRAME, before: control ? [] : this.#forStatement, after: local }

    const holds = control === undefined || control === 'end'
    // `begin` adopts the statement's own transaction, so that `commit` always has one to end.
    const pause = control ? ['begin'] : ['begin', 'commit', 'begin']
    return {
      before: [
        ...(this.isPaused ? ['commit'] : []),
        ...(isIdle && needsSettings ? ['begin', ...this.#forSession, 'commit'] : []),
      ],
      after: holds ? pause : isIdle ? [] : local,
      needsGuard: true,
      holds,
    }
  }

  succeeded(frame: Frame): void {
    if (!frame.needsGuard) return
    this.isPaused = frame.holds
    this.#hasSettings ||= frame.before.includes('begin')
  }
}

/** A text's statements, cut after each that ends a transaction. */
export function byTransaction(text: string): string[][] {
  const groups: string[][] = [[]]
  for (const sql of statementsOf(text, 'postgres')) {
    groups.at(-1)!.push(sql)
    if ((controlOf(sql, 'postgres') ?? 'begin') !== 'begin') groups.push([])
  }
  return groups.filter((group) => group.length > 0)
}

/** The settings among the `options` of a URL, which a pooler drops or refuses. */
export function settingsIn(options: string): Map<string, string> {
  const found = options.matchAll(/(?:^|\s)(?:-c\s*|--)([\w.-]+)=((?:\\.|\S)*)/g)
  return new Map(
    Array.from(found, ([, name, value]) => [
      name!.toLowerCase().replaceAll('-', '_'),
      value!.replace(/\\(.)/g, '$1'),
    ]),
  )
}

const quote = (text: string): string => `E'${text.replace(/['\\]/g, '$&$&')}'`

/** `set` takes a search path as a list, where `set_config` takes its text. */
function valueOf(name: string, value: string): string {
  if (name !== 'search_path') return quote(value)
  const schemas = Array.from(
    value.matchAll(/"((?:[^"]|"")*)"|[^,\s]+/g),
    ([plain, quoted]) =>
      quoted?.replaceAll('""', '"') ?? plain.replace(/[A-Z]+/g, (it) => it.toLowerCase()),
  )
  return (schemas.length > 0 ? schemas : ['']).map(quote).join(', ')
}
