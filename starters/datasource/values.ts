import type { Dialect } from './data-source.ts'
import { failure } from './errors.ts'

const FAR_DATE = 'a Date outside the years 0 to 9999'

/**
 * Lets through only what every driver sends as one value, unchanged. mysql2 would spread an array
 * or an object into the statement, so that `where password = [0]` matched every row.
 */
export function checkParameters(parameters: readonly unknown[], dialect: Dialect): unknown[] {
  return parameters.map((value, index) => {
    const problem = problemOf(value, dialect)
    if (problem === undefined) {
      const isView = value instanceof Uint8Array && !Buffer.isBuffer(value)
      return isView ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : value
    }
    const isText = typeof value === 'string'
    const error = failure(
      'LEAVEN_QUERY_INVALID',
      `Parameter ${index + 1} of the query is ${problem}.`,
      isText
        ? 'Refuse such text where it comes in, or store it as a Buffer.'
        : value instanceof Date
          ? "Check a date where it comes in. For 'never', use null or the year 9999."
          : 'Pass a string, a finite number, a bigint, a boolean, a Date, a Buffer or null. ' +
            "For a list use 'in', and for JSON, JSON.stringify.",
    )
    // Such values come from a client, and Fastify answers by this field.
    throw isText || problem === FAR_DATE ? Object.assign(error, { statusCode: 400 }) : error
  })
}

function problemOf(value: unknown, dialect: Dialect): string | undefined {
  switch (typeof value) {
    case 'string':
      if (/\p{Surrogate}/u.test(value)) return 'text with half of a surrogate pair'
      // PostgreSQL refuses it, and SQLite's functions take it for the end of the text.
      return dialect !== 'mysql' && value.includes('\0') ? 'text with a NUL character' : undefined
    case 'number':
      return Number.isFinite(value) ? undefined : String(value)
    case 'bigint':
    case 'boolean':
      return undefined
    case 'object':
      if (value === null || value instanceof Uint8Array) return undefined
      if (value instanceof Date) return problemOfDate(value, dialect)
      if (!Array.isArray(value)) return 'an object'
      // PostgreSQL has arrays, and binds one as a single value.
      if (dialect !== 'postgres') return 'an array'
      return value.map((item) => problemOf(item, dialect)).find(Boolean)
    default:
      return value === undefined ? 'undefined' : `a ${typeof value}`
  }
}

function problemOfDate(date: Date, dialect: Dialect): string | undefined {
  const year = date.getUTCFullYear()
  if (Number.isNaN(year)) return 'an invalid Date'
  // MySQL has no such year, and on SQLite its text would sort before all others.
  return dialect !== 'postgres' && (year < 0 || year > 9999) ? FAR_DATE : undefined
}

/** A number while that is exact, and its digits beyond. */
export function readInteger(value: string | bigint): number | string {
  const number = Number(value)
  return Number.isSafeInteger(number) ? number : String(value)
}

const TIMESTAMP =
  /^(\d{4,6}|[+-]\d{6})-(\d\d)-(\d\d)(?:[ T](\d\d):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,3})\d*)?)?(Z|[+-]\d\d(?::\d\d){0,2})?)?( BC)?$/

/**
 * A time without a zone is in `zone`. What is no time, such as `infinity` or the 30th of February,
 * stays text.
 */
export function readTimestamp(text: string, zone: string = 'Z'): Date | string {
  const match = TIMESTAMP.exec(text)
  if (!match) return text
  const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = '', own, era] = match
  // The constructors of Date take a year below 100 for one of the 1900s or 2000s.
  const date = new Date(0)
  const midnight = date.setUTCFullYear(era ? 1 - +year! : +year!, +month! - 1, +day!)
  if (date.getUTCMonth() !== +month! - 1 || +hour > 24) return text
  const seconds = +hour * 3600 + +minute * 60 + +second - offsetOf(own ?? zone)
  return Number.isNaN(date.setTime(midnight + seconds * 1000 + +fraction.padEnd(3, '0')))
    ? text
    : date
}

/** In seconds. */
function offsetOf(zone: string): number {
  if (zone === 'Z') return 0
  const seconds = +zone.slice(1, 3) * 3600 + +zone.slice(4, 6) * 60 + +zone.slice(7)
  return zone[0] === '-' ? -seconds : seconds
}
