import type * as Pg from 'pg'
import { checkParameters, readInteger, readTimestamp } from '../values.ts'

type Driver = Pick<typeof Pg, 'TypeOverrides' | 'types'>

const TEXT_ARRAY: number = 1009
const asText = (text: string): string => text
/** The types that pg reads in the process's time zone, or unlike the other drivers. */
const READERS: readonly { type: number; array: number; read: (text: string) => unknown }[] = [
  { type: 20, array: 1016, read: readInteger },
  { type: 1082, array: 1182, read: asText },
  { type: 1114, array: 1115, read: readTimestamp },
  { type: 1700, array: 1231, read: asText },
]

export function toPostgres(parameters: readonly unknown[]): unknown[] {
  return checkParameters(parameters, 'postgres').map(write)
}

/** pg would write a Date in the process's time zone, which a column without zone then drops. */
function write(value: unknown): unknown {
  if (value instanceof Date) return value.toISOString()
  return Array.isArray(value) ? value.map(write) : value
}

export function typesOf(driver: Driver): Pg.CustomTypesConfig {
  const types = new driver.TypeOverrides()
  const readArray = driver.types.getTypeParser(TEXT_ARRAY) as (text: string) => unknown
  for (const { type, array, read } of READERS) {
    const readItems = (item: unknown): unknown =>
      Array.isArray(item) ? item.map(readItems) : typeof item === 'string' ? read(item) : item
    types.setTypeParser(type, read)
    types.setTypeParser(array, (text: string) => readItems(readArray(text)))
  }
  return types
}
