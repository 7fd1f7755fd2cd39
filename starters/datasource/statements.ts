// What a statement does, as far as its text tells.
import type { Dialect } from './data-source.ts'
import { wordsOf } from './sql-text.ts'

const WRITES = new Set(['insert', 'update', 'delete', 'replace', 'merge'])
const PLAIN_VERB = /^(?!with\b)[a-z]+\b/

/** Its main keyword in lower case, past comments and a `with` clause. */
export function verbOf(sql: string, dialect: Dialect): string {
  const plain = PLAIN_VERB.exec(sql)
  if (plain) return plain[0]
  let [hasWith, depth, previous] = [false, 0, '']
  for (const word of wordsOf(sql, dialect)) {
    if (!hasWith && word === 'with') hasWith = true
    else if (!hasWith && /^[a-z]{2}/.test(word)) return word
    else if (depth === 0 && previous === ')' && (word === 'select' || WRITES.has(word))) return word
    else if (hasWith) depth += Number(word === '(') - Number(word === ')')
    previous = word
  }
  return hasWith ? 'select' : ''
}

export function isWrite(sql: string, dialect: Dialect): boolean {
  return WRITES.has(verbOf(sql, dialect))
}
