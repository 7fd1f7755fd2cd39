import type { Dialect } from './data-source.ts'

export interface Statement {
  readonly sql: string
  /** Where it begins, from 1. */
  readonly line: number
}

const quoted = (quote: string): string => `${quote}[^${quote}]*${quote}`
const escaped = (quote: string): string =>
  String.raw`${quote}(?:[^${quote}\\]+(?=[${quote}\\])|\\[^])*${quote}`

const COMMENTS = {
  // `/*!` and `/*M!` hold code.
  mysql: String.raw`--(?=\s|$).*|#.*|/\*(?!M?!)[^]*?\*/`,
  postgres: String.raw`--.*|/\*[^]*?\*/`,
  sqlite: String.raw`--.*|/\*[^]*?\*/`,
}

const LITERALS = {
  mysql: [escaped("'"), escaped('"'), quoted('`')],
  postgres: [
    `[eE](?:${escaped("'")})+`,
    quoted("'"),
    quoted('"'),
    String.raw`(?<tag>\$(?:[A-Za-z_]\w*)?\$)[^]*?\k<tag>`,
  ],
  sqlite: [quoted("'"), quoted('"'), quoted('`'), String.raw`\[[^\]]*\]`],
}

/** Matches one blank, comment, literal, word or other character. */
function tokenizer(dialect: Dialect, flags: string): RegExp {
  const word = dialect === 'postgres' ? String.raw`\w[\w$]*` : String.raw`\w+`
  const parts = [String.raw`(?<blank>\s+|${COMMENTS[dialect]})`, ...LITERALS[dialect], word, '[^]']
  return new RegExp(parts.join('|'), flags)
}

const POSTGRES_TOKENS = tokenizer('postgres', 'g')
const SQLITE_TOKENS = tokenizer('sqlite', 'g')

const TOKENS = { mysql: tokenizer('mysql', 'g'), postgres: POSTGRES_TOKENS, sqlite: SQLITE_TOKENS }

/** The words, literals and other characters of a text in lower case, without blanks and comments. */
export function* wordsOf(sql: string, dialect: Dialect): Generator<string, undefined> {
  for (const { 0: token, groups } of sql.matchAll(TOKENS[dialect])) {
    if (groups?.blank === undefined) yield token.toLowerCase()
  }
}

/** Turns `?` into `$1`, `$2`. In a statement that has those already, `?` is an operator. */
export function numberPlaceholders(sql: string): string {
  if (!sql.includes('?')) return sql
  const tokens = sql.match(POSTGRES_TOKENS) ?? []
  if (tokens.some((token, at) => token === '$' && /^\d/.test(tokens[at + 1] ?? ''))) return sql
  let count = 0
  return tokens.map((token) => (token === '?' ? `$${++count}` : token)).join('')
}

/** How many plain `?` an SQLite statement has. Undefined if it numbers them, as in `?1`. */
export function countPlaceholders(sql: string): number | undefined {
  return /\?\d/.test(sql)
    ? undefined
    : sql.match(SQLITE_TOKENS)?.filter((token) => token === '?').length
}

const ROUTINE = /^create\b[^(]*?\b(?:trigger|procedure|function|event)\s/i
const NOT_AN_OBJECT_NAME = /^create\s+(?:\w+\s+)?(?:table|index|view)\b/i

/** Cuts a script at the separators that are outside literals, comments, brackets and routines. */
export function splitStatements(script: string, dialect: Dialect, separator = ';'): Statement[] {
  const tokens = tokenizer(dialect, 'y')
  const statements: Statement[] = []
  let start: number | undefined
  let depth = 0
  let previous = ''
  let [line, counted] = [1, 0]

  const finish = (end: number): void => {
    if (start === undefined) return
    for (; counted < start; counted++) if (script[counted] === '\n') line++
    statements.push({ sql: script.slice(start, end).trimEnd(), line })
    ;[start, depth] = [undefined, 0]
  }
  const isRoutine = (end: number): boolean => {
    const head = script.slice(start, end)
    return ROUTINE.test(head) && !NOT_AN_OBJECT_NAME.test(head)
  }

  for (let at = 0; at < script.length;) {
    if (script.startsWith(separator, at) && (depth <= 0 || separator !== ';')) {
      finish(at)
      at += separator.length
      continue
    }
    tokens.lastIndex = at
    const { 0: token, groups } = tokens.exec(script)!
    const word = token.toLowerCase()
    const directive =
      start === undefined && word === 'delimiter' && /^\w+ +(\S+)/.exec(script.slice(at))
    if (directive) {
      separator = directive[1]!
      at += directive[0].length
      continue
    }
    if (groups?.blank === undefined) {
      start ??= at
      const change = depthChange(word, previous)
      if (change !== 0 && isRoutine(at)) depth += change
      depth += Number(token === '(') - Number(token === ')')
      previous = word
    }
    at += token.length
  }
  finish(script.length)
  return statements
}

function depthChange(word: string, previous: string): number {
  if (previous === '.') return 0
  // `end if` and its kin close what was never counted, so they take the `end` back.
  if (previous === 'end') {
    if (['if', 'loop', 'while', 'repeat', 'for'].includes(word)) return 1
    if (word === 'case') return 0
  }
  if (word === 'begin' || word === 'case') return 1
  return word === 'end' ? -1 : 0
}
