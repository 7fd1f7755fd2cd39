import { catalogue, LeavenError } from 'leaven'

export const failure = catalogue({
  LEAVEN_DATASOURCE_URL_INVALID:
    'A database URL cannot be read, or asks for something that cannot be done.',
  LEAVEN_DATASOURCE_ACCESS_DENIED: 'The database refused the user name or the password.',
  LEAVEN_DATASOURCE_UNKNOWN_DATABASE: 'The server has no database of that name.',
  LEAVEN_DATASOURCE_UNREACHABLE: 'No database of the wanted kind answers at that host and port.',
  LEAVEN_DATASOURCE_TLS_FAILED: 'TLS with the database could not be set up.',
  LEAVEN_DATASOURCE_TLS_REQUIRED: 'MySQL or MariaDB lets the user sign in only over TLS.',
  LEAVEN_DATASOURCE_OPEN_FAILED: 'A database could not be opened, for another reason.',
  LEAVEN_DATASOURCE_CLOSED: 'A data source was used after shutdown.',
  LEAVEN_POOL_TIMEOUT: 'No connection became free within `connection-timeout`.',
  LEAVEN_CONNECTION_LOST: 'A connection to the database broke while it was in use.',
  LEAVEN_CONNECTION_RELEASED: 'A connection was used after it had been given back.',
  LEAVEN_QUERY_TIMEOUT: 'A statement ran for longer than `query-timeout`.',
  LEAVEN_QUERY_INVALID: 'A query has a parameter that cannot be sent, or several statements.',
  LEAVEN_STREAM_FAILED:
    'A stream had to give its connection up, and its remaining rows could not be set aside.',
  LEAVEN_DEADLOCK: 'The database gave a transaction up, because it conflicted with another.',
  LEAVEN_UNIQUE_VIOLATION: 'A write would have repeated the value of a unique column or key.',
  LEAVEN_FOREIGN_KEY_VIOLATION: 'A write would have left a row that refers to a missing one.',
})

/**
 * A write would have repeated a primary key or a unique value. The driver's error is the `cause`.
 *
 * @example
 * if (error instanceof UniqueViolationError) throw new HttpError(409, 'That address is taken')
 */
export class UniqueViolationError extends LeavenError {
  override readonly name: string = 'UniqueViolationError'
  /** The name of the constraint or index. SQLite gives the columns instead, as in `users.email`. */
  readonly constraint: string | undefined

  constructor(constraint: string | undefined, cause?: unknown) {
    super(
      'LEAVEN_UNIQUE_VIOLATION',
      `Another row has the same value for ${constraint ? `'${constraint}'` : 'a unique key'}.`,
      { action: 'Catch UniqueViolationError where a duplicate is to be expected.', cause },
    )
    this.constraint = constraint
  }
}

/**
 * A write refers to a row that does not exist, or would remove one that others refer to. The
 * driver's error is the `cause`.
 *
 * @example
 * if (error instanceof ForeignKeyViolationError) throw new HttpError(404, 'No such article')
 */
export class ForeignKeyViolationError extends LeavenError {
  override readonly name: string = 'ForeignKeyViolationError'

  constructor(cause?: unknown) {
    super(
      'LEAVEN_FOREIGN_KEY_VIOLATION',
      'The write would leave a row that refers to a missing one.',
      {
        action: 'Catch ForeignKeyViolationError where a row may be gone, or still in use.',
        cause,
      },
    )
  }
}

export function deadlock(cause: Error): LeavenError {
  return failure(
    'LEAVEN_DEADLOCK',
    `The database gave the transaction up, because it conflicted with another: ${cause.message}`,
    "Run it again, as the option 'retries' of tx.run does, and lock rows in the same order everywhere.",
    cause,
  )
}

export function connectionLost(cause?: Error): LeavenError {
  return failure(
    'LEAVEN_CONNECTION_LOST',
    `The connection to the database was lost${cause ? `: ${cause.message}` : '.'}`,
    'Try again; the pool opens a new one.',
    cause,
  )
}

/** What is known of a statement that was sent, and had no answer of its own. */
export type Outcome = 'cancelled' | 'rolled-back' | 'unknown'

const OUTCOMES: Readonly<Record<Outcome, string>> = {
  cancelled: 'The database cancelled the statement.',
  'rolled-back': 'Its transaction is rolled back.',
  unknown: 'If the statement writes, it may have been applied.',
}

export function withOutcome(error: LeavenError, outcome: Outcome): LeavenError {
  const { code, message, action, cause } = error
  const mayHaveBeenApplied = outcome === 'unknown'
  const told = new LeavenError(code, `${message.replace(/\.?$/, '.')} ${OUTCOMES[outcome]}`, {
    action: mayHaveBeenApplied ? `Look at the data before you repeat a write. ${action}` : action,
    cause,
  })
  return Object.assign(told, { mayHaveBeenApplied })
}

/** `problem` never quotes the URL: where one is malformed, nobody knows which part is the password. */
export function invalidUrl(key: string, problem: string, action: string): LeavenError {
  return failure('LEAVEN_DATASOURCE_URL_INVALID', `${key} ${problem}.`, action)
}
