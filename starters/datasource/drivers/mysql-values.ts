import type * as Mysql from 'mysql2'
import type { ServerTarget } from '../url.ts'
import { checkParameters, readTimestamp } from '../values.ts'

type Row = Record<string, unknown>
type Settings = Pick<ServerTarget, 'timeZone' | 'zeroDateIsNull'>

const TYPE = { tiny: 1, timestamp: 7, date: 10, datetime: 12, bit: 16 }

export function valueOptions({ timeZone }: Settings): Mysql.ConnectionOptions {
  return {
    timezone: timeZone === '+00:00' ? 'Z' : timeZone,
    // mysql2 moves the years below 100, and has no value for a date with zeros.
    dateStrings: true,
    supportBigNumbers: true,
  }
}

export function toMysql(parameters: readonly unknown[]): unknown[] {
  return checkParameters(parameters, 'mysql')
}

/** Finishes, in place, what the driver has read. */
export function readRows(
  rows: Row[],
  fields: readonly Mysql.FieldPacket[],
  settings: Settings,
): Row[] {
  for (const field of fields) {
    const { name } = field
    const read = readerFor(field, settings)
    // Of columns with one name, a row has the last.
    if (!read || fields.findLast((other) => other.name === name) !== field) continue
    for (const row of rows) if (row[name] !== null) row[name] = read(row[name])
  }
  return rows
}

function readerFor(
  { columnType, columnLength }: Mysql.FieldPacket,
  { timeZone, zeroDateIsNull }: Settings,
): ((value: unknown) => unknown) | undefined {
  const isNull = (text: unknown): boolean =>
    Boolean(zeroDateIsNull) && /^0000-00-00[ 0:.]*$/.test(text as string)
  switch (columnType) {
    case TYPE.tiny:
    case TYPE.bit:
      return columnLength === 1 ? readBoolean : undefined
    case TYPE.date:
      return (text) => (isNull(text) ? null : text)
    case TYPE.datetime:
    case TYPE.timestamp:
      return (text) => (isNull(text) ? null : readTimestamp(text as string, timeZone))
    default:
      return undefined
  }
}

/** BOOLEAN is TINYINT(1), and Hibernate's is BIT(1). A TINYINT(1) that holds 2 stays 2. */
function readBoolean(stored: unknown): unknown {
  const value = Buffer.isBuffer(stored) ? stored[0] : stored
  return value === 0 || value === 1 ? value === 1 : stored
}
