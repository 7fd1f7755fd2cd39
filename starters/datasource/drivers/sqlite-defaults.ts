import { tokensOf } from '../sql-tokens.ts'
import { outlineOf, unquoteName } from './sqlite-outline.ts'
import type { Read } from './sqlite-statement.ts'

const MARK = /^\/\* default of (\S+) \*\/$/
/** As a default, SQLite takes a name for a string. */
const NAME = /^(?!(?:null|true|false|current_(?:date|time|timestamp))$)(?:[a-z_]\w*$|["`[])/i

/**
 * SQLite has no `default` among the values of an insert. The ORM writes a null there, after a
 * comment that names the column, and this puts the column's default in its place.
 */
export function withDefaults(read: Read, sql: string): string {
  const target = sql.includes('/* default of ') && outlineOf(sql).target
  if (!target) return sql
  const [table, schema = null] = target.map(unquoteName).reverse()
  const defaults = new Map(
    read('select name, dflt_value as value from pragma_table_info(?, ?)', [table, schema]).map(
      ({ name, value }) => [encodeURIComponent(String(name).toLowerCase()), value],
    ),
  )
  let [result, replacement] = ['', '']
  for (const { text } of tokensOf(sql, 'sqlite')) {
    result += replacement || text
    const value = defaults.get(MARK.exec(text)?.[1] ?? '')
    replacement = typeof value === 'string' ? expressionOf(value) : ''
  }
  return result
}

function expressionOf(value: string): string {
  return NAME.test(value) ? `'${unquoteName(value).replaceAll("'", "''")}'` : `(${value}\n)`
}
