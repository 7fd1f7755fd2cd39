// The comments by which migration tools divide a file, and say how to run it.
import { type Dialect, partsOf, type ScriptPart } from 'leaven/datasource'
import { refusal } from './refusals.ts'

export interface Forward {
  readonly parts: readonly ScriptPart[]
  readonly optsOutOfTransaction: boolean
  /** A line for the log about each section that is left out. */
  readonly omissions: readonly string[]
}

/** A marker, and what follows it. */
interface Section {
  readonly marker?: ScriptPart
  /** A marker is `misplaced` where it may as well be a remark on the statement that it is in or behind. */
  readonly kind: 'start' | 'up' | 'down' | 'plain-down' | 'misplaced'
  readonly parts: ScriptPart[]
}

/** Of dbmate, goose, sql-migrate, Play, MyBatis and tern. Nobody writes these by chance. */
const UP = /^(?:--\s*(?:migrate:\s*up|\+(?:goose|migrate|micrate)\s+up)|[-#\s]+!ups)\b/i
const DOWN =
  /^(?:--\s*(?:migrate:\s*down|\+(?:goose|migrate|micrate)\s+down|\/\/\s*@undo)|[-#\s]+(?:!downs|create above \/ drop below))\b/i
/** Of node-pg-migrate and others. A remark may begin in the same way. */
const PLAIN_UP = /^--[-\s]*up(?:\s+migration\b|[-:\s]*$)/i
const PLAIN_DOWN = /^--[-\s]*down(?:\s+migration\b|[-:\s]*$)/i
const BARE_DOWN = /^--[-\s]*down\s+migration(?:\s+\w+[:=]\w+|\W)*$/i
const REMARK = /\b(?:no|not|none|cannot|see|impossible|irreversible|unsupported)\b|n't\b|\bn\/a\b/i
const UNDOES = /^(?:drop|delete|truncate|revoke|alter)\b/i
const BLOCK = /^--\s*\+(?:goose|migrate|micrate)\s+statement(?:begin|end)\b/i
const VARIABLES = /^--\s*\+goose\s+envsub\w*\s+on\b/i
const NO_TRANSACTION = /^--\s*(?:leaven:no-transaction|\+goose\s+no\s+transaction)$/i
const NO_TRANSACTION_OPTION = /\s(?:transaction:false|notransaction)\b/i

/** Leaves out the sections that undo a migration. */
export function forwardOf(
  path: string,
  text: string,
  dialect: Dialect,
  separator: string,
): Forward {
  const { sections, optsOutOfTransaction } = sectionsOf(path, text, dialect, separator)
  const hasUp = sections.some(({ kind }) => kind === 'up')
  const omissions: string[] = []
  const parts = sections.flatMap((section, at) => {
    const { kind, marker, parts: own } = section
    if (!marker || kind === 'up' || own.length === 0) return own
    const role = kind === 'down' ? kind : roleOf(sections, at)
    if (role === 'remark') return own
    if (role === undefined) {
      throw refusal(
        `${path}:${marker.line}`,
        `'${marker.sql}' may begin the statements that undo the migration, or may be a remark.`,
        "If they undo it, write '-- migrate:down' on a line of its own. Otherwise reword the comment.",
      )
    }
    omissions.push(`Skipping what undoes a migration: the section at ${path}:${marker.line}`)
    // An open quote would hide a section that follows.
    return hasUp ? [] : own.filter((part) => part.kind === 'unclosed')
  })
  return { parts, optsOutOfTransaction, omissions }
}

/** What a marker that is not sure stands for, if its surroundings tell. */
function roleOf(sections: readonly Section[], at: number): 'down' | 'remark' | undefined {
  const { kind, marker, parts } = sections[at]!
  const before = sections.slice(0, at)
  if (kind === 'misplaced') return undefined
  const isHeader = before.every((section) => section.parts.length === 0)
  const precedesUp = sections.slice(at).some((section) => section.kind === 'up')
  if (REMARK.test(marker!.sql)) return isHeader && !precedesUp ? 'remark' : undefined
  const followsUp = before.at(-1)!.kind === 'up' && !isHeader
  return followsUp && parts.some(({ sql }) => UNDOES.test(sql)) ? 'down' : undefined
}

function sectionsOf(
  path: string,
  text: string,
  dialect: Dialect,
  separator: string,
): { sections: Section[]; optsOutOfTransaction: boolean } {
  let section: Section = { kind: 'start', parts: [] }
  const sections = [section]
  let up: 'sure' | 'plain' | undefined
  let kindOfNext: Section['kind'] | undefined
  let optsOutOfTransaction = false
  let blockStart = 0

  const kindOf = (
    comment: string,
    isInStatement: boolean,
    beginsLine: boolean,
  ): Section['kind'] | undefined => {
    const isDown = section.kind === 'down'
    const isBare = BARE_DOWN.test(comment)
    if (!beginsLine) return !isDown && (isBare || DOWN.test(comment)) ? 'misplaced' : undefined
    if (UP.test(comment)) return 'up'
    if (DOWN.test(comment)) return 'down'
    if (isBare && !isDown) {
      if (up === 'sure') return 'misplaced'
      // The last statement of a section may lack its semicolon.
      return !isInStatement ? 'down' : up ? 'plain-down' : 'misplaced'
    }
    if (isInStatement || up === 'sure') return undefined
    if (PLAIN_DOWN.test(comment)) return isDown ? undefined : 'plain-down'
    if (!PLAIN_UP.test(comment)) return undefined
    // In a section that undoes, it can only be the other half of a pair.
    return up || (isDown && DOWN.test(section.marker!.sql)) ? undefined : 'up'
  }
  const isMarker = (comment: string, isInStatement: boolean, beginsLine: boolean): boolean => {
    optsOutOfTransaction ||= beginsLine && NO_TRANSACTION.test(comment)
    kindOfNext = kindOf(comment, isInStatement, beginsLine)
    return !!kindOfNext || (beginsLine && (BLOCK.test(comment) || VARIABLES.test(comment)))
  }

  for (const part of partsOf(text, dialect, { separator, isMarker })) {
    const { kind, sql, line } = part
    if (kind !== 'marker') section.parts.push(part)
    else if (kindOfNext) {
      const [early] = sections[0]!.parts
      if (UP.test(sql) && section.kind === 'start' && early) {
        throw refusal(
          `${path}:${early.line}`,
          `this statement comes before '${sql}', where the file's own tool would not run it.`,
          'Move it below that line, or remove it.',
        )
      }
      if (kindOfNext === 'up') {
        up = UP.test(sql) ? 'sure' : 'plain'
        optsOutOfTransaction ||= NO_TRANSACTION_OPTION.test(sql)
      }
      sections.push((section = { marker: part, kind: kindOfNext, parts: [] }))
    } else if (BLOCK.test(sql)) {
      if (dialect === 'mysql' && /statementend/i.test(sql)) rejoin(section.parts, blockStart)
      blockStart = section.parts.length
    } else if (section.kind !== 'down') {
      throw refusal(
        `${path}:${line}`,
        `'${sql}' asks for environment variables, which Leaven does not put into SQL.`,
        'Write the values out, or make it a Migration bean that injects Config.',
      )
    }
  }
  return { sections, optsOutOfTransaction }
}

/** A block may hold several statements. But one whose last is an `end` is a single routine. */
function rejoin(parts: ScriptPart[], start: number): void {
  if (parts.length <= start || !/^end\b/i.test(parts.at(-1)!.sql)) return
  const block = parts.splice(start)
  parts.push({ ...block[0]!, sql: block.map(({ sql }) => sql).join('\n;') })
}
