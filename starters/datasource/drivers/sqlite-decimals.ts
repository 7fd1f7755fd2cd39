import type { QueryResult } from '../data-source.ts'
import { failure } from '../errors.ts'
import { outlineOf, quoteName, unquoteName } from './sqlite-outline.ts'

type Run = (sql: string, values: unknown[]) => QueryResult

const LONG_DECIMAL = /^[-+]?(?=[\d.]{16})(?:\d+|\d*\.\d+)$/
const FOUND = 'leaven rounded'
const EXACT_TYPE = /^(?:decimal|numeric|(?:big)?int(?:eger|8)?)\b/i

/** Whether this is a number with more digits than a 64-bit integer or float can keep. */
export function isTooPrecise(value: unknown): value is string {
  if (typeof value !== 'string' || !LONG_DECIMAL.test(value)) return false
  if (!value.includes('.')) return BigInt.asIntN(64, BigInt(value)) !== BigInt(value)
  const digitsOf = (text: string): string =>
    text.replace(/e.*|\D/g, '').replace(/^0+|(?<!0)0+$/g, '')
  const float = Number(value)
  // A whole float that fits is stored as an integer, with all the digits of its binary value.
  const isWhole = Number.isInteger(float) && Math.abs(float) < 2 ** 63
  return digitsOf(value) !== digitsOf(String(isWhole ? BigInt(float) : float))
}

/**
 * SQLite's DECIMAL is a float, and rounds without a word. A parameter does not tell which column it
 * is for, so this tries the write, looks for the rounded value in its rows, and takes it back.
 */
export function refuseRounding(run: Run, sql: string, values: unknown[]): void {
  const { text, target, returning } = outlineOf(sql)
  if (!target) return
  const [table, schema = null] = target.map(unquoteName).reverse()
  const columns = run('select name, type from pragma_table_info(?, ?)', [table, schema])
    .rows.filter(({ type }) => EXACT_TYPE.test(String(type)))
    .map(({ name }) => String(name))
  if (columns.length === 0) return

  const precise = `(select cast(value as numeric) from json_each(?${values.length + 1}))`
  const cases = columns.map((column, at) => `when ${quoteName(column)} in ${precise} then ${at}`)
  const trial = `${text}${returning ? ',' : ' returning'} case ${cases.join(' ')} end as "${FOUND}"`
  const list = JSON.stringify(values.filter(isTooPrecise))
  const found = withoutEffect(run, trial, [...values, list]).find((row) => row[FOUND] !== null)
  if (!found) return
  throw failure(
    'LEAVEN_QUERY_INVALID',
    `SQLite keeps 15 digits of a decimal, and would have rounded the value for ${table}.${columns[Number(found[FOUND])]}.`,
    'On SQLite, declare that column as text. Or round the value first.',
  )
}

function withoutEffect(run: Run, sql: string, values: unknown[]): QueryResult['rows'] {
  run('savepoint decimals', [])
  try {
    return run(sql, values).rows
  } finally {
    takeBack(run)
  }
}

function takeBack(run: Run): void {
  try {
    run('rollback to decimals', [])
    run('release decimals', [])
  } catch (error) {
    // A failure may have rolled the whole transaction back, and the savepoint with it.
    if (!(error as Error).message.includes('no such savepoint')) throw error
  }
}
