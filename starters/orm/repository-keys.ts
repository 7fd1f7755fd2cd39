// A key often comes straight from a URL, and need not be of its column's type. SQLite finds no row
// for such a key. These make the servers agree, or at least blame the request.
import type { Compilable, Expression, ExpressionBuilder, SqlBool } from 'kysely'
import type { AnySchema } from './database.ts'
import { failure } from './errors.ts'

type Condition = (eb: ExpressionBuilder<AnySchema, string>) => Expression<SqlBool>

const NUMBER = /^ *[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)? *$/i
/** MySQL cannot convert a value to the type, or the character set, of a column. */
const MISFITS = new Set([1267, 1292, 1366, 1525, 3854, 3988])

/** MySQL takes `'1abc'` for 1 in a column of numbers, and `'abc'` in a text column for 0. */
export function hasKeyOnMysql(column: string, key: unknown): Condition {
  const isNumber = ['number', 'bigint', 'boolean'].includes(typeof key)
  const value = isNumber ? String(typeof key === 'boolean' ? Number(key) : key) : key
  return (eb) => {
    // What is no finite number is left for the driver to refuse.
    const equals = eb(column, '=', typeof key === 'number' && !Number.isFinite(key) ? key : value)
    if (typeof value !== 'string' || NUMBER.test(value)) return equals
    // Numbers and times have a higher coercibility than any text.
    const isText = eb(eb.fn('coercibility', [column]), '<=', eb.fn('coercibility', [eb.val('')]))
    const holdsNumber = eb(eb.cast(column, 'char'), 'regexp', '^-?[0-9.]+$')
    return eb.and([equals, eb.or([isText, eb.not(holdsNumber)])])
  }
}

export function isMisfitOnMysql(error: unknown): boolean {
  return MISFITS.has((error as { errno?: number }).errno ?? 0)
}

/** PostgreSQL names the parameter that it cannot read. Its transaction has failed by then. */
export function blameKeyOnPostgres(error: unknown, query: Compilable, key: unknown): unknown {
  const { code, where = '' } = error as { code?: unknown; where?: string }
  const position = String(code).startsWith('22') && /^[^\n$]*\$(\d+)[^\n]*$/.exec(where)?.[1]
  if (!position || query.compile().parameters[Number(position) - 1] !== key) return error
  const refusal = failure(
    'LEAVEN_KEY_INVALID',
    'The key is not of the type of its column, so no row can have it.',
    'Correct the request. A schema for the route refuses such a key before the query.',
    error,
  )
  // The key is a client's, and Fastify answers by this field.
  return Object.assign(refusal, { statusCode: 400 })
}
