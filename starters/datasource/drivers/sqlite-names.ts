import { failure } from '../errors.ts'
import type { Read } from './sqlite-statement.ts'

const hasBytes = (row: object): boolean => Object.values(row).some((it) => Buffer.isBuffer(it))
const word = (name: unknown): string =>
  String.raw`(?<!\w)${String(name).replace(/[^\w\x80-\uffff]/g, '.{1,2}')}(?!\w)`

/**
 * Another program may have written a column's name or type in an encoding other than UTF-8. libsql
 * aborts the process when it describes such a column, so the check refuses what might select one.
 */
export function readableNamesCheck(read: Read): (sql: string) => void {
  const tables = read("select name, sql from sqlite_schema where type in ('table', 'view')", [])
  const unreadable = (tables.some(hasBytes) ? tables : []).flatMap(({ name }) => {
    const columns = columnsOf(read, name).filter(hasBytes)
    if (columns.length === 0) return []
    const mentions = [String.raw`\*(?!\))`, ...columns.map((column) => word(column.name))]
    const signs = [word('select') + '|' + word('returning'), word(name), mentions.join('|')]
    return { name: String(name), signs: signs.map((sign) => new RegExp(sign, 'i')) }
  })
  return (sql) => {
    const table = unreadable.find(({ signs }) => signs.every((sign) => sign.test(sql)))
    if (!table) return
    throw failure(
      'LEAVEN_QUERY_INVALID',
      `The table '${table.name}' has a column whose name or type is not written in UTF-8.`,
      "Select the other columns by name, without '*'. Or rename it with the program that made it.",
    )
  }
}

function columnsOf(read: Read, table: unknown): ReturnType<Read> {
  try {
    return read('select name, type from pragma_table_xinfo(?)', [table])
  } catch {
    // Such as a view of a table that is gone. Nothing can be selected from it either.
    return []
  }
}
