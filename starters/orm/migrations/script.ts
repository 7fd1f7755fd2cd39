// Turns a file into the statements that will be sent, or refuses it.
import { type ScriptPart, tokensOf } from 'leaven/datasource'
import { insertsFor } from './copy.ts'
import type { SqlFile } from './files.ts'
import { checkUnfilled, type Placeholders, withValues } from './placeholders.ts'
import { databaseUsedBy, faultOf, phraseOf, refusal, type Target } from './refusals.ts'
import { forwardOf } from './sections.ts'

export interface Statement {
  readonly sql: string
  readonly line: number
  /** Its first words. */
  readonly phrase: string
}

export interface Script {
  readonly path: string
  readonly statements: readonly Statement[]
  /** Whether it is to run in a transaction that is not its own. */
  readonly isAtomic: boolean
  readonly warnings: readonly string[]
  /** What is left out of it on purpose. */
  readonly omissions: readonly string[]
  /** The values of its placeholders, which may be passwords. */
  readonly secrets: readonly string[]
}

/** A file may bring these along, and has a transaction without them. */
export const BRACKET =
  /^(?:begin(?: deferred| immediate| exclusive)?|start|commit|end)(?: transaction| work)?$/
export const ROLLBACK =
  /^(?:rollback|abort)\b(?!(?: work| transaction)? to )|^prepare transaction ''/
/** What a server refuses inside a transaction that has begun. */
const UNWRAPPABLE =
  /^(?:(?:create (?:unique )?|drop )index concurrently|reindex .*concurrently|reindex (?:\(.*\) )?(?:schema|database|system)|vacuum|alter system|(?:create|drop) (?:database|tablespace|subscription)|alter table .* detach partition .* concurrently)\b/
const OWN_ISOLATION = /^(?:begin|start transaction)\b.* (?:serializable|repeatable read)\b/
const OTHER_ENCODING =
  /^(?![^]*(?:utf-?8|=\s*@))[^]*(?:client_encoding|character_set_client|\b(?:names|charset|character\s+set)\s)/i
const BACK_TO_UTF8 = {
  mysql: 'set character_set_client = utf8mb4',
  postgres: "set client_encoding = 'UTF8'",
}
const SETTINGS = ['executeInTransaction', 'encoding', 'placeholderReplacement']

/** `placeholders` are for a file with one of Flyway's names. */
export function migrationScript(
  file: SqlFile,
  target: Target,
  placeholders?: Placeholders,
): Script {
  const { path } = file
  const { dialect } = target
  const isOn = switchesOf(file)
  const values = isOn('placeholderReplacement') ? placeholders : undefined
  const { text, secrets } = values
    ? withValues(path, file.text, values, target)
    : { text: file.text, secrets: [] }
  const { parts, optsOutOfTransaction, omissions } = forwardOf(path, text, dialect, ';')
  const warnings = [
    values && parts.map((part) => checkUnfilled(path, part, values, target)).find(Boolean),
    oddBlankIn(path, parts, target),
  ].filter((warning) => warning !== undefined)
  const statements = statementsOf(path, parts, target, true)
  const optsOut = optsOutOfTransaction || !isOn('executeInTransaction')
  const isAtomic =
    dialect === 'sqlite' || !(optsOut || needsNoTransaction(path, statements, target))
  return { ...finished(path, statements, isAtomic, target), warnings, omissions, secrets }
}

/** For `schema.sql` and `data.sql`. */
export function initScript({ path, text }: SqlFile, target: Target, separator: string): Script {
  const { parts, omissions } = forwardOf(path, text, target.dialect, separator)
  const statements = statementsOf(path, parts, target, false)
  const script = finished(path, statements, target.dialect === 'sqlite', target)
  return { ...script, warnings: [], omissions, secrets: [] }
}

function statementsOf(
  path: string,
  parts: readonly ScriptPart[],
  target: Target,
  isMigration: boolean,
): Statement[] {
  let elsewhere: { database: string; line: number } | undefined
  return parts.flatMap((part) => {
    const { sql, line, rows } = part
    // They guard psql against the commands that are refused here anyway.
    if (part.kind === 'command' && /^\\(?:un)?restrict\s+\w+$/.test(sql)) return []
    const phrase = phraseOf(sql, target.dialect)
    const fault = faultOf(part, phrase, target, isMigration)
    if (fault) throw refusal(`${path}:${line}`, ...fault)

    const database = target.dialect === 'mysql' ? databaseUsedBy(sql, phrase) : undefined
    if (database !== undefined) {
      elsewhere = database === target.schema ? undefined : { database, line }
      return []
    }
    if (elsewhere) {
      throw refusal(
        `${path}:${elsewhere.line}`,
        `its USE would send what follows to the database '${elsewhere.database}', and the URL names '${target.schema}'.`,
        'Remove the USE, and any CREATE DATABASE. Run mysqldump without --databases.',
      )
    }

    // Whatever the file was written in, it has been decoded, and is sent as UTF-8.
    if (
      target.dialect !== 'sqlite' &&
      /^set |\bset_config \(/.test(phrase) &&
      OTHER_ENCODING.test(sql)
    ) {
      const back = BACK_TO_UTF8[target.dialect]
      return [
        { sql, line, phrase },
        { sql: back, line, phrase: back },
      ]
    }
    if (rows === undefined) return { sql, line, phrase }
    const inserts = insertsFor(sql, rows)
    if (inserts) return inserts.map((insert) => ({ sql: insert, line, phrase: 'insert' }))
    throw refusal(
      `${path}:${line}`,
      'this COPY has options, and only rows in the default format can be loaded.',
      'Write the rows as inserts, as pg_dump --inserts does.',
    )
  })
}

function needsNoTransaction(
  path: string,
  statements: readonly Statement[],
  { dialect }: Target,
): boolean {
  const indexOf = (pattern: RegExp): number =>
    statements.findIndex(({ phrase }) => pattern.test(phrase))
  if (dialect === 'mysql') return indexOf(/^set .*\bsql_log_bin =/) >= 0
  if (indexOf(OWN_ISOLATION) >= 0) return true
  const commit = statements.findLastIndex(
    ({ phrase }, at) => /^(?:commit|end)\b/.test(phrase) && at < statements.length - 1,
  )
  // A new value of an enum cannot be used until it is committed.
  const newValue = indexOf(/^alter type .* add value\b/)
  if (newValue >= 0 && newValue < commit) return true

  const unwrappable = statements[indexOf(UNWRAPPABLE)]
  if (!unwrappable) return false
  const isMixed = statements.some(
    ({ phrase }) => !UNWRAPPABLE.test(phrase) && !/^(?:re)?set /.test(phrase),
  )
  if (!isMixed || commit >= 0) return true
  throw refusal(
    `${path}:${unwrappable.line}`,
    'this statement cannot run in a transaction, and others in the file would have one.',
    "Give it a file of its own, or add the line '-- leaven:no-transaction'.",
  )
}

function finished(
  path: string,
  statements: readonly Statement[],
  isAtomic: boolean,
  { dialect }: Target,
): Pick<Script, 'path' | 'statements' | 'isAtomic'> {
  if (!isAtomic) return { path, statements, isAtomic }
  const rollback = statements.find(({ phrase }) => ROLLBACK.test(phrase))
  if (rollback) {
    throw refusal(
      `${path}:${rollback.line}`,
      `its ${rollback.phrase.split(' ')[0]} would end the transaction that records the file as applied.`,
      `Roll back to a savepoint instead${dialect === 'sqlite' ? '' : ", or add the line '-- leaven:no-transaction'"}.`,
    )
  }
  return {
    path,
    statements: statements.filter(({ phrase }) => !BRACKET.test(phrase)),
    isAtomic,
  }
}

/** Text from a web page brings these along, and a database takes them for letters of a name. */
function oddBlankIn(
  path: string,
  parts: readonly ScriptPart[],
  { dialect }: Target,
): string | undefined {
  const odd = /[\xA0\u2000-\u200B\u202F\u3000\uFEFF]/
  for (const { sql, line } of parts.filter((part) => odd.test(part.sql))) {
    for (const { kind, text } of tokensOf(sql, dialect)) {
      if (kind === 'quoted' || !odd.test(text) || /^[-#/]/.test(text)) continue
      return `${path}:${line} has a no-break or other special space outside quotes, which the database reads as part of a name. Replace it with a plain one.`
    }
  }
  return undefined
}

/** Each of Flyway's switches is on unless the file's `.conf` turns it off. */
function switchesOf({ path, settings }: SqlFile): (name: string) => boolean {
  for (const [key, value] of settings) {
    if (key === 'encoding' || (SETTINGS.includes(key) && /^(?:true|false)$/i.test(value))) continue
    throw refusal(
      path,
      `Leaven cannot follow the setting '${key}' in ${path}.conf.`,
      'Remove it. It knows encoding, and executeInTransaction and placeholderReplacement as true or false.',
    )
  }
  return (name) => settings.get(name)?.toLowerCase() !== 'false'
}
