import type * as Mysql from 'mysql2'
import type { ServerTarget } from '../url.ts'
import { checkParameters } from '../values.ts'

type Row = Record<string, unknown>
type Settings = Pick<ServerTarget, 'timeZone' | 'zeroDateIsNull'>

const TYPE = { tiny: 1, bit: 16 }

export function valueOptions({ timeZone }: Settings): Mysql.ConnectionOptions {
  return {
    timezone: timeZone === '+00:00' ? 'Z' : timeZone,
    dateStrings: ['DATE'],
    supportBigNumbers: true,
  }
}

export function toMysql(parameters: readonly unknown[]): unknown[] {
  return checkParameters(parameters, 'mysql')
}

/** Finishes, in place, what the driver has read. */
export function readRows(rows: Row[], fields: readonly Mysql.FieldPacket[], _: Settings): Row[] {
  for (const field of fields) if (field.columnLength === 1) readBooleans(rows, field)
  return rows
}

/** BOOLEAN is TINYINT(1), and Hibernate's is BIT(1). A TINYINT(1) that holds 2 stays 2. */
function readBooleans(rows: readonly Row[], field: Mysql.FieldPacket): void {
  if (field.columnType !== TYPE.tiny && field.columnType !== TYPE.bit) return
  const { name } = field
  for (const row of rows) {
    const stored = row[name]
    const value = Buffer.isBuffer(stored) ? stored[0] : stored
    if (value === 0 || value === 1) row[name] = value === 1
  }
}
