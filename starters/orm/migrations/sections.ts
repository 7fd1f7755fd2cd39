// The comments by which migration tools divide a file, and say how to run it.
import { type Dialect, partsOf, type ScriptPart } from 'leaven/datasource'
import { refusal } from './refusals.ts'

export interface Forward {
  readonly parts: readonly ScriptPart[]
  readonly optsOutOfTransaction: boolean
}

/** Of dbmate, goose, sql-migrate, Play, MyBatis and tern. Nobody writes these by chance. */
const UP = /^(?:--\s*(?:migrate:\s*up|\+(?:goose|migrate|micrate)\s+up)|[-#\s]+!ups)\b/i
const DOWN =
  /^(?:--\s*(?:migrate:\s*down|\+(?:goose|migrate|micrate)\s+down|\/\/\s*@undo)|[-#\s]+(?:!downs|create above \/ drop below))\b/i
/** Of node-pg-migrate and others. A remark may begin in the same way. */
const PLAIN_UP = /^--[-\s]*up(?:\s+migration\b|[-:\s]*$)/i
const PLAIN_DOWN = /^--[-\s]*down(?:\s+migration\b|[-:\s]*$)/i
const BARE_DOWN = /^--[-\s]*down\s+migration(?:\s+\w+[:=]\w+|\W)*$/i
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
  const parts: ScriptPart[] = []
  let section: 'start' | 'up' | 'down' = 'start'
  let hasUp = false
  let doubtful: ScriptPart | undefined
  let optsOutOfTransaction = false

  const isMarker = (comment: string, isInStatement: boolean): boolean => {
    optsOutOfTransaction ||= NO_TRANSACTION.test(comment)
    if ([UP, DOWN, BARE_DOWN, BLOCK, VARIABLES].some((marker) => marker.test(comment))) return true
    if (PLAIN_DOWN.test(comment)) return section === 'up' || (!isInStatement && parts.length > 0)
    return PLAIN_UP.test(comment) && !isInStatement
  }

  for (const part of partsOf(text, dialect, { separator, isMarker })) {
    const { kind, sql, line } = part
    if (kind !== 'marker') {
      if (doubtful) {
        throw refusal(
          `${path}:${doubtful.line}`,
          `'${doubtful.sql}' may begin the statements that undo the migration, or may be a remark.`,
          "Write '-- migrate:down' if they undo it. Otherwise reword the comment.",
        )
      }
      // An open quote would hide a section that follows.
      if (section !== 'down' || (kind === 'unclosed' && !hasUp)) parts.push(part)
    } else if (UP.test(sql) || PLAIN_UP.test(sql)) {
      if (UP.test(sql) && section === 'start' && parts[0]) {
        throw refusal(
          `${path}:${parts[0].line}`,
          `this statement comes before '${sql}', where the file's own tool would not run it.`,
          'Move it below that line, or remove it.',
        )
      }
      optsOutOfTransaction ||= NO_TRANSACTION_OPTION.test(sql)
      // In a section that undoes, only a sure marker is one.
      if (section !== 'down' || UP.test(sql) || !hasUp) section = 'up'
      hasUp = true
    } else if (DOWN.test(sql) || BARE_DOWN.test(sql)) section = 'down'
    else if (PLAIN_DOWN.test(sql)) {
      if (section === 'start') doubtful = part
      else section = 'down'
    } else if (VARIABLES.test(sql) && section !== 'down') {
      throw refusal(
        `${path}:${line}`,
        `'${sql}' asks for environment variables, which Leaven does not put into SQL.`,
        'Write the values out, or make it a Migration bean that injects Config.',
      )
    }
  }
  return { parts, optsOutOfTransaction }
}
