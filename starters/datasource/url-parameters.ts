import { invalidUrl } from './errors.ts'

interface Context {
  readonly key: string
  readonly warn: (message: string) => void
}

const squash = (name: string): string => name.toLowerCase().replace(/[-_.]/g, '')

/** They tune a Java driver, or ask for what is done anyway. */
const HARMLESS = new Set(
  `alwaysSendSetIsolation autoReconnect autoReconnectForPools cache cacheCallableStmts
  cachePrepStmts cacheResultSetMetadata cacheServerConfiguration defaultRowFetchSize
  elideSetAutoCommits failOverReadOnly forceConnectionTimeZoneToSession maintainTimeStats
  maxReconnects nullCatalogMeansCurrent nullDatabaseMeansCurrent pgbouncer
  preparedStatementCacheQueries preparedStatementCacheSizeMiB prepareThreshold preserveInstants
  prepStmtCacheSize prepStmtCacheSqlLimit reconnect rewriteBatchedInserts rewriteBatchedStatements
  sslcompression sslsni statement_cache_size stringtype supa tcpKeepAlive useAffectedRows
  useCursorFetch useJDBCCompliantTimezoneShift useLegacyDatetimeCode uselibpqcompat
  useLocalSessionState useLocalTransactionState useServerPrepStmts useTimezone useUnicode`
    .split(/\s+/)
    .map(squash),
)

const ENCODINGS = ['characterEncoding', 'characterSetResults', 'charset', 'client_encoding']
const ZONES = ['serverTimezone', 'connectionTimeZone', 'timezone']
const PLACES = ['currentSchema', 'schema', 'search_path', 'dbname', 'host', 'port']
const ABOUT_TLS =
  /ssl|tls|cert|keystore|truststore|encrypt|cipher|secure|gssenc|require(?:auth|peer)/

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^(?:connect|login|pool)timeout$/, 'Set pool.connection-timeout instead.'],
  [/^(?:socket|statement)timeout$/, 'Set query-timeout instead.'],
  [/^(?:connectionlimit|maxpoolsize)$/, 'Set pool.maximum-pool-size instead.'],
  [/^(?:multiplestatements|allowmultiqueries)$/, 'A query is always one statement.'],
  [/^createdatabaseifnotexist$/, 'Create the database beforehand.'],
]

/** In a password or in GMT+8, a plus is a plus. Between the words of `options` it is a space. */
function keepPluses(pair: string): string {
  return pair.replace(/^options=/i.test(pair) ? /(?<=GMT|UTC|=|%3D)\+(?=\d)/gi : /\+/g, '%2B')
}

/** A URL's query. None of it reaches a driver unread, so none of it can undo a safe setting. */
export class Parameters {
  readonly #left: [name: string, value: string][]
  readonly #context: Context

  constructor(query: string, context: Context, more: readonly [string, string][] = []) {
    this.#left = [...more, ...new URLSearchParams(query.replace(/[^?&][^&]*/g, keepPluses))]
    this.#context = context
  }

  /** Every value under these names, whatever their case, dashes and underscores. */
  takeAll(...names: string[]): string[] {
    const wanted = names.map(squash)
    const taken: string[] = []
    for (const entry of this.#left.splice(0)) {
      if (wanted.includes(squash(entry[0]))) taken.push(entry[1])
      else this.#left.push(entry)
    }
    return taken
  }

  take(...names: string[]): string | undefined {
    return this.takeAll(...names).at(-1)
  }

  /** Deals with those that nobody took. */
  finish(): void {
    const { key, warn } = this.#context
    if (this.takeAll(...ENCODINGS).some((encoding) => !/^utf-?8/i.test(encoding))) {
      warn(`${key} asks for an encoding other than UTF-8. The server converts to and from UTF-8.`)
    }
    for (const [name] of this.#left) {
      if (HARMLESS.has(squash(name))) continue
      if (ABOUT_TLS.test(squash(name))) {
        throw invalidUrl(
          key,
          `has the TLS parameter '${name}', which cannot be honoured`,
          'Use sslmode, with sslrootcert, sslcert and sslkey for PEM files.',
        )
      }
      const hint = HINTS.find(([pattern]) => pattern.test(squash(name)))?.[1] ?? 'Remove it.'
      warn(`${key} has the parameter '${name}', which has no effect. ${hint}`)
    }
  }
}

/**
 * The entries of `data-source-properties`. A database may have been written to without regard to
 * them, so one that changes where the data is, or what it means, does not pass in silence.
 */
export function checkedExtras(
  extras: Readonly<Record<string, string>>,
  context: Context,
): [string, string][] {
  return Object.entries(extras).filter(([name, value]) => {
    const isAmong = (names: string[]): boolean => names.map(squash).includes(squash(name))
    const subject = `'${name}' in the data-source-properties of ${context.key}`
    try {
      if (!isAmong(PLACES) && (!isAmong(ZONES) || fixedOffsetOf(value, name) === '+00:00'))
        return true
    } catch (error) {
      context.warn(`${subject} has no effect, and times are in UTC: ${(error as Error).message}`)
      return false
    }
    context.warn(
      `${subject} decides how stored data is found and read. If that is meant, move it into the URL.`,
    )
    return true
  })
}

export function zeroDateIsNull(parameters: Parameters, { key, warn }: Context): boolean {
  const behaviour = squash(parameters.take('zeroDateTimeBehavior') ?? '')
  if (behaviour === 'round')
    warn(`${key} asks for zero dates to be rounded. They are read as text.`)
  return behaviour === 'converttonull'
}

/** The zone of MySQL's DATETIME values, as an offset such as `+08:00`. */
export function timeZoneOf(parameters: Parameters, { key }: Context): string {
  return fixedOffsetOf(parameters.take(...ZONES) ?? 'Z', key)
}

function fixedOffsetOf(zone: string, key: string): string {
  if (/^(?:Z|UTC|GMT)$/i.test(zone)) return '+00:00'
  const [, sign, hours = '', minutes = '00'] =
    /^(?:GMT|UTC)?([+-])(\d\d?)(?::?(\d\d))?$/i.exec(zone) ?? []
  if (sign) return `${sign}${hours.padStart(2, '0')}:${minutes}`

  const [winter, summer] = [0, 6].map((month) => offsetOf(zone, month))
  if (winter !== undefined && winter === summer) return winter
  throw invalidUrl(
    key,
    winter === undefined
      ? `has the time zone '${zone}', which is not the name of a zone`
      : `has the time zone '${zone}', whose clocks change: one hour a year could not be read back`,
    'Use UTC, or an offset such as +01:00. It is the zone that DATETIME values are stored in.',
  )
}

function offsetOf(timeZone: string, month: number): string | undefined {
  try {
    const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' })
    const text = format.format(Date.UTC(new Date().getUTCFullYear(), month))
    return /[+-]\d\d:\d\d/.exec(text)?.[0] ?? '+00:00'
  } catch {
    return undefined
  }
}
