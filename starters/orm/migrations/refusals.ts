// What a file may not do, as far as the text of a statement tells.
import type { LeavenError } from 'leaven'
import { type Dialect, type ScriptPart, tokensOf, wordsOf } from 'leaven/datasource'
import { failure } from '../errors.ts'
import { TABLE } from './history.ts'

export interface Target {
  readonly dialect: Dialect
  /** On MySQL, the URL's database. */
  readonly schema: string
}

type Fault = readonly [cause: string, remedy: string]

const HISTORY = String.raw`(?:\S+ \. )?${TABLE}(?: |$)`
const MODIFIERS = '(?: (?:only|ignore|low_priority|quick|delayed|or \\w+))*'
const CHANGES_HISTORY = new RegExp(
  [
    String.raw`\b(?:(?:insert|replace|merge)${MODIFIERS} into|update|delete${MODIFIERS} from)${MODIFIERS} ${HISTORY}`,
    String.raw`^(?:drop table|truncate|rename table)\b.* ${HISTORY}`,
    String.raw`^alter table (?:\w+ ){0,3}${HISTORY}(?:rename|drop) `,
    String.raw`^copy ${HISTORY}`,
  ].join('|'),
)
const CREATES_HISTORY = new RegExp(`^create table ${HISTORY}`)
const UNLOCKS = /^discard all\b|^(?:select|do) .*\b(?:pg_advisory_unlock_all|release_all_locks) \(/
const NEEDS_EVERY_WORD = new RegExp(`${TABLE}|unlock_all|all_locks`, 'i')

export function refusal(place: string, cause: string, remedy: string): LeavenError {
  return failure(
    'LEAVEN_MIGRATION_REFUSED',
    `${place} is refused: ${cause}\nNothing has run.`,
    remedy,
  )
}

/** The first words of a statement, with names out of their quotes, and literals emptied. */
export function phraseOf(sql: string, dialect: Dialect): string {
  const most = NEEDS_EVERY_WORD.test(sql) ? Infinity : 12
  const words: string[] = []
  for (const word of wordsOf(sql, dialect)) {
    const plain = /^(?:e?'|\$.)/.test(word) ? "''" : word.replace(/^["`[](\w+)["`\]]$/, '$1')
    if (words.push(plain) >= most) break
  }
  return words.join(' ')
}

/** The database that one of MySQL's `use` statements changes to. */
export function databaseUsedBy(sql: string, phrase: string): string | undefined {
  if (!phrase.startsWith('use ')) return undefined
  const plain = Array.from(tokensOf(sql, 'mysql'), ({ kind, text }) =>
    kind === 'blank' || kind === 'fence' ? ' ' : text,
  )
  const [, , inQuotes, bare] = /^\s*use\s*(?:([`"'])(.*)\1|(\S+))\s*$/i.exec(plain.join('')) ?? []
  return inQuotes?.replaceAll('``', '`') ?? bare
}

export function faultOf(
  { kind, sql }: ScriptPart,
  phrase: string,
  { dialect, schema }: Target,
  isMigration: boolean,
): Fault | undefined {
  if (kind === 'command') {
    return [
      `'${sql.split(/\s/)[0]}' is a command of the database's own client, and not SQL.`,
      'Remove it, or put the SQL that it stands for in its place. Run pg_dump without --create.',
    ]
  }
  if (kind === 'unclosed') {
    const nesting = dialect === 'postgres' ? ' Here each /* needs a */, also inside a comment.' : ''
    return ['a quote or a comment that begins in this statement never ends.', `Close it.${nesting}`]
  }
  if (dialect !== 'mysql' && sql.includes('\0')) {
    return [
      'it has a NUL character, at which the database would stop reading.',
      'Remove it, and save the file as UTF-8.',
    ]
  }
  if (CHANGES_HISTORY.test(phrase) || (isMigration && CREATES_HISTORY.test(phrase))) {
    return [
      `it changes ${TABLE}, the record of what has been applied.`,
      `Remove the statements about that table. pg_dump leaves it out with --exclude-table=${TABLE}, ` +
        `and mysqldump with --ignore-table=<database>.${TABLE}.`,
    ]
  }
  if (UNLOCKS.test(phrase)) {
    return [
      'it gives up the lock that keeps other instances from migrating at the same time.',
      'Remove the statement.',
    ]
  }
  if (dialect === 'sqlite' && /^vacuum\b/.test(phrase)) {
    return [
      'SQLite cannot vacuum in a transaction, and its migrations always have one.',
      'Remove the statement, and run it from a Runner or by hand.',
    ]
  }
  if (dialect !== 'mysql') return undefined
  if (
    /^drop (?:database|schema) (?:if exists )?`?(.*?)`?$/.exec(phrase)?.[1] === schema.toLowerCase()
  ) {
    return [
      `it drops the database '${schema}', and ${TABLE} with it.`,
      'Remove the statement. Run mysqldump without --add-drop-database.',
    ]
  }
  if (/^(?:execute immediate|prepare \S+ from) /.test(phrase) && /['"]\s*use[\s`]/i.test(sql)) {
    return ["its USE could send what follows to another database than the URL's.", 'Remove it.']
  }
  if (phrase.startsWith('set @ @ global . gtid_purged')) {
    return [
      "it sets the server's GTID_PURGED, which is about replication and not about this database.",
      'Remove the statement. Run mysqldump with --set-gtid-purged=OFF.',
    ]
  }
  return undefined
}
