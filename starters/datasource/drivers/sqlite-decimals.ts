import type { QueryResult } from '../data-source.ts'
import { failure } from '../errors.ts'

type Run = (sql: string, values: unknown[]) => QueryResult

const LONG_DECIMAL = /^-?(?=[\d.]{16})\d+(?:\.\d+)?$/
const NAME = String.raw`(?:"(?:[^"]|"")+"|\w+)`
const WRITTEN_TABLE = new RegExp(
  String.raw`\b(?:into|update(?:\s+or\s+\w+)?)\s+(?:${NAME}\.)?(${NAME})`,
  'i',
)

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
 * is for, so this writes, looks for the rounded value, and takes the write back if it finds it.
 */
export function runWithoutRounding(run: Run, sql: string, values: unknown[]): QueryResult {
  const table = WRITTEN_TABLE.exec(sql)?.[1]
  const declared = table === undefined ? [] : run(`pragma table_info(${table})`, []).rows
  const columns = declared
    .filter(({ type }) => /^(?:decimal|numeric)\b/i.test(String(type)))
    .map(({ name }) => `"${String(name).replaceAll('"', '""')}"`)
  if (columns.length === 0) return run(sql, values)

  const precise = values.filter(isTooPrecise)
  const list = precise.map(() => '?').join(', ')
  run('savepoint decimals', [])
  try {
    const result = run(sql, values)
    for (const column of columns) {
      const { rows } = run(`select 1 from ${table} where ${column} in (${list}) limit 1`, precise)
      if (rows.length === 0) continue
      run('rollback to decimals', [])
      throw failure(
        'LEAVEN_QUERY_INVALID',
        `SQLite keeps 15 digits of a decimal, and would have rounded the value for ${table}.${column}.`,
        'On SQLite, declare that column as text. Or round the value first.',
      )
    }
    return result
  } finally {
    releaseSavepoint(run)
  }
}

/** A failure may have rolled the whole transaction back, and the savepoint with it. */
function releaseSavepoint(run: Run): void {
  try {
    run('release decimals', [])
  } catch (error) {
    if (error instanceof Error && error.message.includes('no such savepoint')) return
    run('rollback', [])
    throw error
  }
}
