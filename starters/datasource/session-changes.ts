// Tells from a statement's text whether it leaves something in the session, so that ordinary
// queries need no statement after them. What a stored function does is out of its sight.
import { wordsOf } from './sql-text.ts'
import { statementsOf, verbOf } from './statements.ts'

const MYSQL = {
  verbs: new Set(['set', 'use', 'lock', 'prepare', 'execute', 'handler', 'flush', 'backup', 'xa']),
  hint: /@|get_lock|temporary/i,
  lasting: /\bget_lock \(|: =|\binto @|^call .*@|\bcreate (?:or replace )?temporary /,
  passing: /^set (?:statement|global|persist|persist_only|password|default role) (?!.*,)/,
}

const POSTGRES = {
  verbs: new Set(['set', 'reset', 'discard', 'listen', 'prepare', 'load', 'do']),
  hint: /set_config|advisory_lock|temp|hold|pg_settings/i,
  lasting:
    /\bpg_(?:try_)?advisory_lock(?:_shared)? \(|\b(?:create|replace|into) (?:global |local )?temp(?:orary)? (?!\()|(?:^create [^(]*|\binto (?:table )?)pg_temp \.|^declare .* with hold |^update (?:pg_catalog \. )?pg_settings /,
  passing:
    /^set (?:local|transaction|constraints) (?!\.)|^prepare transaction '|^create .* on commit drop\b/,
}

export function changesMysqlSession(sql: string): boolean {
  return changes(sql, 'mysql', () => false)
}

/** `sql` has its placeholders numbered. */
export function changesPostgresSession(text: string, values: readonly unknown[]): boolean {
  return statementsOf(text, 'postgres').some((sql) =>
    changes(sql, 'postgres', (words) =>
      words.some((word, at) => word === 'set_config' && !isLocal(words, at + 1, values)),
    ),
  )
}

function changes(
  sql: string,
  dialect: 'mysql' | 'postgres',
  alsoLasts: (words: readonly string[]) => boolean,
): boolean {
  const { verbs, hint, lasting, passing } = dialect === 'mysql' ? MYSQL : POSTGRES
  const hasVerb = verbs.has(verbOf(sql, dialect))
  if (!hasVerb && !hint.test(sql)) return false
  // What a literal says does not count, and neither do quotes around a built-in name.
  const words = Array.from(wordsOf(sql, dialect), (word) =>
    /^e?'../s.test(word) ? word.slice(0, 2) : word.replace(/^"(pg_\w+|set_config)"$/, '$1'),
  )
  const phrase = words.join(' ')
  return !passing.test(phrase) && (hasVerb || lasting.test(phrase) || alsoLasts(words))
}

/** Whether the last argument of the call that opens at `start` is true. */
function isLocal(words: readonly string[], start: number, values: readonly unknown[]): boolean {
  let depth = 0
  for (let at = start; at < words.length; at++) {
    depth += Number(words[at] === '(') - Number(words[at] === ')')
    if (depth > 0) continue
    if (words[at - 2] === '$') return values[Number(words[at - 1]) - 1] === true
    return words[at - 2] === ',' && (words[at - 1] === 'true' || words[at - 1] === "'t")
  }
  return false
}
