import type { Dialect } from './data-source.ts'
import { failure } from './errors.ts'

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
        : 'Pass a string, a finite number, a bigint, a boolean, a Date, a Buffer or null. ' +
            "For a list use 'in', and for JSON, JSON.stringify.",
    )
    // Such text comes from a client, and Fastify answers by this field.
    throw isText ? Object.assign(error, { statusCode: 400 }) : error
  })
}

function problemOf(value: unknown, dialect: Dialect): string | undefined {
  switch (typeof value) {
    case 'string':
      if (/\p{Surrogate}/u.test(value)) return 'text with half of a surrogate pair'
      // PostgreSQL refuses it, and libsql cuts the text there.
      return dialect !== 'mysql' && value.includes('\0') ? 'text with a NUL character' : undefined
    case 'number':
      return Number.isFinite(value) ? undefined : String(value)
    case 'bigint':
    case 'boolean':
      return undefined
    case 'object':
      if (value === null || value instanceof Uint8Array) return undefined
      if (value instanceof Date)
        return Number.isNaN(value.getTime()) ? 'an invalid Date' : undefined
      if (!Array.isArray(value)) return 'an object'
      // PostgreSQL has arrays, and binds one as a single value.
      if (dialect !== 'postgres') return 'an array'
      return value.map((item) => problemOf(item, dialect)).find(Boolean)
    default:
      return value === undefined ? 'undefined' : `a ${typeof value}`
  }
}

/** A number while that is exact, and its digits beyond. */
export function readInteger(value: string | bigint): number | string {
  const number = Number(value)
  return Number.isSafeInteger(number) ? number : String(value)
}

/** A time without a zone is in UTC. What is no time, such as `infinity`, stays text. */
export function readTimestamp(text: string): Date | string {
  const [, day, time = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[ T]([\d:.]+)(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? []
  const date = new Date(`${day}T${time}${zone}`)
  return day === undefined || Number.isNaN(date.getTime()) ? text : date
}
