import { checkParameters, readInteger, readTimestamp } from '../values.ts'

type Reader = (value: unknown) => unknown

export function toSqlite(parameters: readonly unknown[]): unknown[] {
  return checkParameters(parameters, 'sqlite').map(write)
}

/** libsql aborts the process on a boolean, and binds every number as a float, so 5 as '5.0'. */
function write(value: unknown): unknown {
  if (typeof value === 'boolean') return value ? 1n : 0n
  if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : value
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : String(value)
  // The form of current_timestamp, so that the two compare.
  if (value instanceof Date)
    return value
      .toISOString()
      .replace('T', ' ')
      .replace(/(?:\.000)?Z$/, '')
  return value
}

/** SQLite stores five kinds of value. A column's declared type says what they stand for. */
export function readerFor(declared: string | null): Reader {
  const [, name = '', scale] = /^(\w+)(?:[^,]*,\s*(\d+))?/.exec(declared?.toLowerCase() ?? '') ?? []
  switch (name) {
    case 'boolean':
    case 'bool':
      return (value) => (value === 0n || value === 1n ? value === 1n : readPlain(value))
    case 'timestamp':
    case 'timestamptz':
    case 'datetime':
      return (value) => (typeof value === 'string' ? readTimestamp(value) : readPlain(value))
    case 'date':
      return (value) =>
        typeof value === 'string' ? value.replace(/ \d\d:.*/, '') : readPlain(value)
    case 'json':
    case 'jsonb':
      return readJson
    case 'decimal':
    case 'numeric':
      return (value) => readDecimal(value, Number(scale ?? 0))
    default:
      return readPlain
  }
}

function readPlain(value: unknown): unknown {
  return typeof value === 'bigint' ? readInteger(value) : value
}

function readJson(value: unknown): unknown {
  try {
    return typeof value === 'string' ? JSON.parse(value) : readPlain(value)
  } catch {
    // SQLite lets any text into the column.
    return value
  }
}

function readDecimal(value: unknown, scale: number): unknown {
  if (typeof value === 'number' && scale > 0 && Math.abs(value) < 10 ** (15 - scale)) {
    // By its digits, as the servers round. The float nearest to 1.005 is below it.
    const units = Math.round(Number(`${withoutExponent(Math.abs(value))}e${scale}`))
    return ((Math.sign(value) * units) / 10 ** scale).toFixed(scale)
  }
  if (typeof value === 'object') return value
  const text = typeof value === 'number' ? withoutExponent(value) : `${value as string | bigint}`
  const [, whole, fraction = ''] = /^(-?\d+)(?:\.(\d*))?$/.exec(text) ?? []
  return whole === undefined || scale === 0 ? text : `${whole}.${fraction.padEnd(scale, '0')}`
}

function withoutExponent(value: number): string {
  const [, sign, first, rest = '', power] = /^(-?)(\d)(?:\.(\d+))?e(.+)$/.exec(String(value)) ?? []
  if (power === undefined) return String(value)
  const exponent = Number(power)
  return exponent < 0
    ? `${sign}0.${'0'.repeat(-exponent - 1)}${first}${rest}`
    : `${sign}${first}${rest.padEnd(exponent, '0')}`
}
