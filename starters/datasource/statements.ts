// What a statement does, as far as its text tells.
import type { Dialect } from './data-source.ts'
import { splitStatements, wordsOf } from './sql-text.ts'

const WRITES = new Set(['insert', 'update', 'delete', 'replace', 'merge'])
const ATOMIC = new Set([
  ...WRITES,
  'select',
  'values',
  'table',
  'show',
  'explain',
  'savepoint',
  'release',
])
const CONTROLS = new Set(['begin', 'start', 'commit', 'end', 'rollback', 'abort', 'prepare'])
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

/** PostgreSQL takes several statements in a text that has no parameters. */
export function statementsOf(text: string, dialect: Dialect): string[] {
  if (dialect !== 'postgres' || !text.includes(';')) return [text]
  const statements = splitStatements(text, dialect)
  return statements.length > 1 ? statements.map(({ sql }) => sql) : [text]
}

/** Whether it begins a transaction, ends one, or does both, as `commit and chain` does. */
export function controlOf(sql: string, dialect: Dialect): 'begin' | 'end' | 'chain' | undefined {
  const verb = verbOf(sql, dialect)
  if (!CONTROLS.has(verb)) return undefined
  const words = phraseOf(sql, dialect)
  if (verb === 'begin') return words.includes('not atomic') ? undefined : 'begin'
  if (verb === 'start') return words.includes('start transaction') ? 'begin' : undefined
  if (verb === 'prepare') return words.startsWith("prepare transaction '") ? 'end' : undefined
  if (/^\w+ (?:work |transaction )?(?:to|prepared) /.test(words)) return undefined
  return words.includes(' and chain') ? 'chain' : 'end'
}

/** Whether, sent in a transaction, it ends that one and opens another, which no status would show. */
export function restartsTransaction(text: string, dialect: Dialect): boolean {
  let hasEnded = dialect === 'mysql'
  for (const sql of statementsOf(text, dialect)) {
    const control = controlOf(sql, dialect)
    if (control === 'chain' || (control === 'begin' && hasEnded)) return true
    hasEnded ||= control === 'end'
  }
  return false
}

/** Whether it is kept or undone as a whole, and commits nothing that came before it. */
export function isAtomic(text: string, dialect: Dialect): boolean {
  return statementsOf(text, dialect).every((sql) => ATOMIC.has(verbOf(sql, dialect)))
}

/** Its words with single spaces between them, for matching. */
export function phraseOf(sql: string, dialect: Dialect): string {
  return [...wordsOf(sql, dialect)].join(' ')
}
