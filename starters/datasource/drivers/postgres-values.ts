import type * as Pg from 'pg'
import { checkParameters, readInteger, readTimestamp } from '../values.ts'

type Driver = Pick<typeof Pg, 'TypeOverrides' | 'types'>
type Read = (text: string) => unknown
type Circle = Record<'x' | 'y' | 'radius', number>

const TYPE: Record<'textArray' | 'interval' | 'point' | 'circle', number> = {
  textArray: 1009,
  interval: 1186,
  point: 600,
  circle: 718,
}
/** pg reads any other `IntervalStyle` as an interval of zero. */
const USUAL_INTERVAL = /^(?:[+-]?\d+ (?:year|mon|day)s? ?)*(?:[+-]?\d+:\d\d:[\d.]+)?$/
/** To an array a form feed is a blank, and to JSON an error, where `{}` would be taken for an object. */
const EMPTY_ARRAY = '{\f}'

/** The objects that were read, each with the way to write it as it is by then. */
const writers = new WeakMap<object, () => string>()

export function toPostgres(parameters: readonly unknown[]): unknown[] {
  return checkParameters(parameters.map(write), 'postgres').map((value) =>
    Array.isArray(value) && value.length === 0 ? EMPTY_ARRAY : value,
  )
}

function write(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(write)
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? value : writeDate(value)
  return writers.get(value)?.() ?? value
}

/** pg would write it in the process's time zone, which a column without zone then drops. */
function writeDate(date: Date): string {
  const year = date.getUTCFullYear()
  const digits = String(year < 1 ? 1 - year : year).padStart(4, '0')
  return date.toISOString().replace(/^[+-]?\d+/, digits) + (year < 1 ? ' BC' : '')
}

export function typesOf(driver: Driver): Pg.CustomTypesConfig {
  const parserOf = (type: number): Read => driver.types.getTypeParser(type) as Read
  const writable =
    <Value extends object>(type: number, writer: (value: Value) => string): Read =>
    (text) => {
      const value = parserOf(type)(text) as Value
      if (typeof value === 'object') writers.set(value, () => writer(value))
      return value
    }
  const asText: Read = (text) => text
  const interval = writable<{ toPostgres(): string }>(TYPE.interval, (it) => it.toPostgres())
  const point = writable<Circle>(TYPE.point, ({ x, y }) => `(${x},${y})`)
  const circle = writable<Circle>(TYPE.circle, ({ x, y, radius }) => `<(${x},${y}),${radius}>`)
  // Those that pg reads in the process's time zone, unlike the other drivers, or as objects.
  const readers: { type: number; array?: number; read: Read }[] = [
    { type: 20, array: 1016, read: readInteger },
    { type: 1082, array: 1182, read: asText },
    { type: 1114, array: 1115, read: readTimestamp },
    { type: 1184, array: 1185, read: readTimestamp },
    { type: 1700, array: 1231, read: asText },
    {
      type: TYPE.interval,
      array: 1187,
      read: (it) => (USUAL_INTERVAL.test(it) ? interval(it) : it),
    },
    { type: TYPE.point, array: 1017, read: point },
    { type: TYPE.circle, read: circle },
  ]

  const types = new driver.TypeOverrides()
  const readArray = parserOf(TYPE.textArray)
  for (const { type, array, read } of readers) {
    const readItems = (item: unknown): unknown =>
      Array.isArray(item) ? item.map(readItems) : typeof item === 'string' ? read(item) : item
    types.setTypeParser(type, read)
    if (array) types.setTypeParser(array, (text: string) => readItems(readArray(text)))
  }
  return types
}
