// Scanned by hand: comments nest on PostgreSQL, and a long literal overflows a pattern's stack.
import type { Dialect } from './data-source.ts'

export interface Token {
  /**
   * `blank` includes comments, and `quoted` names. `fence` opens or closes one of MySQL's comments
   * that hold code. `unclosed` is a quote or a comment that runs to the end of the text.
   */
  readonly kind: 'blank' | 'code' | 'quoted' | 'fence' | 'unclosed'
  readonly end: number
}

const BLANK = {
  mysql: /\s+|(?:--(?=\s|$)|#)[^\r\n]*/y,
  postgres: /\s+|--[^\r\n]*/y,
  sqlite: /\s+|--[^\r\n]*/y,
}
const WORD = {
  mysql: /[\w\xAA-\u1FFF\u3001-\uFEFE]+/y,
  postgres: /[\w\xAA-\u1FFF\u3001-\uFEFE][\w$\xAA-\u1FFF\u3001-\uFEFE]*/y,
  sqlite: /[\w\xAA-\u1FFF\u3001-\uFEFE]+/y,
}
/** No server has the version 999999: `mariadb-dump` hides a command for its client behind it. */
const FENCE = /\/\*M?!(?!999999)\d*|\*\/(?!\*)/y
const DOLLAR_TAG = /\$(?:[A-Za-z_\x80-\uFFFF][\w\x80-\uFFFF]*)?\$/y

/** The blank, comment, literal, word or other character that begins at a place. */
export function tokenAt(sql: string, at: number, dialect: Dialect): Token {
  const first = sql[at]!
  if (first === ',' || first === '(' || first === ')') return { kind: 'code', end: at + 1 }
  const isMysql = dialect === 'mysql'
  if (first === "'" || first === '"') return closed(sql, 'quoted', endOfQuote(sql, at, isMysql))
  if (first === '/' || first === '*') {
    const fence = isMysql ? endOf(FENCE, sql, at) : undefined
    if (fence) return { kind: 'fence', end: fence }
    if (sql.startsWith('/*', at)) return closed(sql, 'blank', endOfComment(sql, at, dialect))
  }
  if (dialect === 'postgres') {
    if ((first === 'e' || first === 'E') && sql[at + 1] === "'")
      return closed(sql, 'quoted', endOfQuote(sql, at + 1, true))
    const tag = first === '$' ? endOf(DOLLAR_TAG, sql, at) : undefined
    if (tag) return closed(sql, 'quoted', after(sql.slice(at, tag), sql, tag))
  } else if (first === '`') return closed(sql, 'quoted', endOfQuote(sql, at, false))
  else if (first === '[' && !isMysql) return closed(sql, 'quoted', after(']', sql, at))

  const word = endOf(WORD[dialect], sql, at)
  const blank = word ? undefined : endOf(BLANK[dialect], sql, at)
  return blank ? { kind: 'blank', end: blank } : { kind: 'code', end: word ?? at + 1 }
}

/** Every token of a text. Joined, they are the text again. */
export function* tokensOf(
  sql: string,
  dialect: Dialect,
): Generator<{ readonly kind: Token['kind']; readonly text: string }, undefined> {
  for (let at = 0; at < sql.length;) {
    const { kind, end } = tokenAt(sql, at, dialect)
    yield { kind, text: sql.slice(at, end) }
    at = end
  }
}

export function endOf(sticky: RegExp, sql: string, at: number): number | undefined {
  sticky.lastIndex = at
  return sticky.test(sql) ? sticky.lastIndex : undefined
}

function closed(sql: string, kind: Token['kind'], end: number | undefined): Token {
  return end === undefined ? { kind: 'unclosed', end: sql.length } : { kind, end }
}

function after(closing: string, sql: string, from: number): number | undefined {
  const at = sql.indexOf(closing, from)
  return at < 0 ? undefined : at + closing.length
}

function endOfQuote(sql: string, start: number, hasEscapes: boolean): number | undefined {
  const quote = sql[start]!
  for (let at = sql.indexOf(quote, start + 1); at >= 0; at = sql.indexOf(quote, at + 1)) {
    let backslashes = 0
    if (hasEscapes) while (sql[at - 1 - backslashes] === '\\') backslashes++
    if (backslashes % 2 === 1) continue
    if (sql[at + 1] !== quote) return at + 1
    at++
  }
  return undefined
}

function endOfComment(sql: string, start: number, dialect: Dialect): number | undefined {
  if (dialect !== 'postgres') return after('*/', sql, start + 2)
  const marks = /\/\*|\*\//g
  marks.lastIndex = start
  for (let depth = 0, mark; (mark = marks.exec(sql));) {
    depth += mark[0] === '/*' ? 1 : -1
    if (depth === 0) return marks.lastIndex
  }
  return undefined
}
