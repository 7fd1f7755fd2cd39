import type { Dialect } from './data-source.ts'
import { partsOf, type ScriptPart } from './sql-script.ts'
import { tokenAt, tokensOf } from './sql-tokens.ts'

/** The words, literals and other characters of a text in lower case, without blanks and comments. */
export function* wordsOf(sql: string, dialect: Dialect): Generator<string, undefined> {
  for (const { kind, text } of tokensOf(sql, dialect)) {
    if (kind !== 'blank' && kind !== 'fence') yield text.toLowerCase()
  }
}

/** Turns `?` into `$1`, `$2`. In a statement that has those already, `?` is an operator. */
export function numberPlaceholders(sql: string): string {
  if (!sql.includes('?')) return sql
  let [numbered, copied, count] = ['', 0, 0]
  for (let at = 0; at < sql.length; at = tokenAt(sql, at, 'postgres').end) {
    if (sql[at] === '$' && /\d/.test(sql[at + 1] ?? '')) return sql
    if (sql[at] !== '?') continue
    numbered += `${sql.slice(copied, at)}$${++count}`
    copied = at + 1
  }
  return numbered + sql.slice(copied)
}

export function splitStatements(script: string, dialect: Dialect, separator = ';'): ScriptPart[] {
  return [...partsOf(script, dialect, { separator })]
}
