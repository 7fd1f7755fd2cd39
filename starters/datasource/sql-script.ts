import type { Dialect } from './data-source.ts'
import { Nesting } from './sql-nesting.ts'
import { endOf, tokenAt, tokensOf } from './sql-tokens.ts'

export interface ScriptPart {
  /**
   * A `command` is a line for a client such as psql, and a `marker` a comment that was asked for.
   * `unclosed` is a statement in which a quote or a comment never ends.
   */
  readonly kind: 'statement' | 'unclosed' | 'command' | 'marker'
  readonly sql: string
  /** Where it begins, from 1. */
  readonly line: number
  /** The lines that follow PostgreSQL's `copy ... from stdin`. */
  readonly rows?: string
}

export interface ScriptOptions {
  readonly separator?: string
  /** Is shown each comment that runs to the end of its line. A marker ends the statement that it is in. */
  readonly isMarker?: (comment: string, isInStatement: boolean, beginsLine: boolean) => boolean
}

const REST_OF_LINE = /[^\r\n]*/y
const DELIMITER = /delimiter[ \t]+(?:(['"`])(\S+?)\1|(\S+))/iy
const COMMAND = { mysql: /\\|source[ \t]/iy, postgres: /\\/y, sqlite: /\.[a-z]/y }
const COPY = /^copy\b(?:"[^"]*"|[^'"])*\bfrom\s+stdin\b/i
/** MySQL's client takes it without a separator. */
const USE = /use[ \t]+(?:(?:`[^`]*`)+|[\w\x80-\uFFFF-]+)(?=[ \t]*(?:[\r\n#]|--\s|\/\*))/iy

/** Cuts a script at the separators that are outside literals, comments, brackets and routines. */
export function* partsOf(
  script: string,
  dialect: Dialect,
  { separator = ';', isMarker }: ScriptOptions = {},
): Generator<ScriptPart, undefined> {
  const lineAt = lineCounter(script)
  const restOfLine = (at: number): string => script.slice(at, endOf(REST_OF_LINE, script, at))
  let open: { start: number; nesting: Nesting; kind: ScriptPart['kind'] } | undefined
  let beginsLine = true

  const finish = (end: number): ScriptPart => {
    const { start, kind } = open!
    open = undefined
    const sql = withLineFeeds(script.slice(start, end).trimEnd(), dialect)
    return { kind, sql, line: lineAt(start) }
  }

  for (let at = 0; at < script.length;) {
    if (script.startsWith(separator, at) && (separator !== ';' || !open?.nesting.isOpen)) {
      const part = open && finish(at)
      at += separator.length
      if (part && dialect === 'postgres' && COPY.test(part.sql)) {
        const { rows, end } = rowsAfter(script, at)
        at = end
        yield { ...part, rows }
      } else if (part) yield part
      continue
    }

    const isDashes = script.startsWith('--', at)
    if (isMarker && (isDashes || (beginsLine && script[at] === '#'))) {
      const comment = restOfLine(at)
      if (isMarker(comment.trimEnd(), open !== undefined, beginsLine)) {
        if (open) yield finish(at)
        yield { kind: 'marker', sql: comment.trimEnd(), line: lineAt(at) }
        at += comment.length
        continue
      }
    }
    // MySQL wants a blank after the dashes, but between statements its client does not.
    if (isDashes && !open) {
      at += restOfLine(at).length
      continue
    }

    const { kind, end } = tokenAt(script, at, dialect)
    const token = script.slice(at, end)
    if (kind === 'blank') {
      beginsLine = token.trim() === '' && (beginsLine || /[\r\n]/.test(token))
      at = end
      continue
    }
    beginsLine = false
    DELIMITER.lastIndex = at
    const directive = open ? null : DELIMITER.exec(script)
    const use = open || dialect !== 'mysql' ? undefined : endOf(USE, script, at)
    if (use) {
      yield { kind: 'statement', sql: script.slice(at, use), line: lineAt(at) }
      at = use
    } else if (directive) {
      separator = directive[2] ?? directive[3]!
      at += directive[0].length
    } else if (
      open ? token === '\\' && dialect === 'postgres' : endOf(COMMAND[dialect], script, at)
    ) {
      const command = restOfLine(at)
      if (open) yield finish(at)
      yield { kind: 'command', sql: command.trimEnd(), line: lineAt(at) }
      at += command.length
    } else {
      open ??= { start: at, nesting: new Nesting(dialect), kind: 'statement' }
      if (kind === 'unclosed') open.kind = kind
      if (kind !== 'fence') open.nesting.read(token)
      at = end
    }
  }
  if (open) yield finish(script.length)
}

/** Gives the line of each place, for places that never go back. */
function lineCounter(script: string): (at: number) => number {
  const lineEnds = /\r\n?|\n|$/g
  let [line, next] = [0, -1]
  return (at) => {
    for (; next < at; line++) next = lineEnds.exec(script)!.index
    return line
  }
}

function rowsAfter(script: string, at: number): { rows: string; end: number } {
  const start = endOf(/[^\r\n]*(?:\r\n?|\n)?/y, script, at)!
  const ending = /(?<=[\r\n])\\\.[ \t]*(?![^\r\n])|$/g
  ending.lastIndex = start
  const { index } = ending.exec(script)!
  return { rows: script.slice(start, index), end: ending.lastIndex }
}

/** To MySQL and SQLite, a carriage return by itself does not end a comment. */
function withLineFeeds(sql: string, dialect: Dialect): string {
  if (!/\r(?!\n)/.test(sql)) return sql
  return Array.from(tokensOf(sql, dialect), ({ kind, text }) =>
    kind === 'blank' ? text.replace(/\r\n?/g, '\n') : text,
  ).join('')
}
