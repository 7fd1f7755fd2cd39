import {
  type Connection,
  type DataSource,
  type Dialect,
  type QueryResult,
  isAtomic,
  restartsTransaction,
} from 'leaven/datasource'
import { failure, hasCode, noStreams, reasonOf } from '../errors.ts'
import type { TransactionOptions } from '../transactions.ts'
import { beginStatements } from './options.ts'

export type Batches<Row> = AsyncIterableIterator<Row[]>

/** A transaction as the database sees it. Once the database has given it up, nothing is sent. */
export class Transaction {
  readonly options: TransactionOptions
  readonly #connection: Connection
  readonly #dialect: Dialect
  /** The deadlock, lost connection or time-out that ended it. */
  #fault: unknown
  /** The failure that PostgreSQL refuses further statements for. */
  #lastError: unknown
  #lastStatement: string | undefined

  /** Borrows a connection and begins. If that one turns out to be dead, no work is lost by taking another. */
  static async open(source: DataSource, options: TransactionOptions): Promise<Transaction> {
    // A standby cannot be serializable.
    const readOnly = options.readOnly && options.isolation !== 'serializable'
    for (let spare = 2; ; spare--) {
      const connection = await source.acquire({ readOnly })
      const transaction = new Transaction(connection, source.dialect, options)
      try {
        await transaction.begin()
        return transaction
      } catch (error) {
        connection.destroy()
        if (spare === 0 || !hasCode(error, 'LEAVEN_CONNECTION_LOST')) throw error
      }
    }
  }

  constructor(connection: Connection, dialect: Dialect, options: TransactionOptions) {
    this.#connection = connection
    this.#dialect = dialect
    this.options = options
  }

  get isDeadlocked(): boolean {
    return hasCode(this.#fault, 'LEAVEN_DEADLOCK')
  }

  /** Whether one of its own statements has ended it, as a change to the schema does on MySQL. */
  get hasEndedItself(): boolean {
    return this.#fault === undefined && this.#connection.state === 'idle'
  }

  /** The same, or its latest statement may be about to. */
  get mayHaveCommitted(): boolean {
    const last = this.#dialect === 'mysql' ? this.#lastStatement : undefined
    return this.hasEndedItself || (last !== undefined && !isAtomic(last, 'mysql'))
  }

  async begin(): Promise<void> {
    for (const sql of beginStatements(this.#dialect, this.options))
      await this.#connection.query(sql)
  }

  /** The caller hands a rejection to `noteFailure`, and sends nothing else until then. */
  send<Row>(sql: string, parameters?: readonly unknown[]): Promise<QueryResult<Row>> {
    this.#admit(sql)
    return this.#connection.query(sql, parameters)
  }

  stream<Row>(sql: string, parameters: readonly unknown[], size: number): Batches<Row> {
    this.#admit(sql)
    const batches = this.#connection.stream?.<Row>(sql, parameters, size)
    if (!batches) throw noStreams()
    const noted = (error: unknown): never => {
      this.noteFailure(error)
      throw error
    }
    return {
      next: () => batches.next().catch(noted),
      return: async () =>
        (await batches.return?.().catch(noted)) ?? { done: true, value: undefined },
      [Symbol.asyncIterator]() {
        return this
      },
    }
  }

  noteFailure(error: unknown): void {
    if (!hasCode(error, '25P02')) this.#lastError = error
    if (hasCode(error, 'LEAVEN_DEADLOCK') || this.#connection.state === 'closed')
      this.#fault ??= error
  }

  /** PostgreSQL answers the commit of a failed transaction with a rollback, and no error. */
  requireCommittable(): void {
    this.#requireAlive()
    if (this.#connection.state !== 'failed') return
    throw failure(
      'LEAVEN_TRANSACTION_ROLLED_BACK',
      `The transaction was rolled back, because one of its statements failed: ${reasonOf(this.#lastError)}`,
      "PostgreSQL cannot go on after an error. Run what may fail with the propagation 'nested'.",
      this.#lastError,
    )
  }

  async commit(): Promise<void> {
    this.requireCommittable()
    try {
      await this.#connection.query('commit')
    } catch (error) {
      this.noteFailure(error)
      if (this.#connection.state !== 'closed') throw error
      const unknown = failure(
        'LEAVEN_COMMIT_UNKNOWN',
        `The commit had no answer, so it may or may not have happened: ${reasonOf(error)}`,
        'Look at the data before you repeat the work.',
        error,
      )
      throw Object.assign(unknown, { mayHaveBeenApplied: true })
    }
    if (this.#restrictsConnection()) await this.#connection.query('pragma query_only = off')
  }

  /** Never rejects: a connection that cannot roll back is given up, which has the same effect. */
  async rollback(): Promise<void> {
    try {
      if (this.#connection.state !== 'idle') await this.#connection.query('rollback')
      if (this.#restrictsConnection()) await this.#connection.query('pragma query_only = off')
    } catch {
      this.#connection.destroy()
    }
  }

  release(): void {
    this.#connection.release()
  }

  /** Ends it without waiting for the statement that is running. */
  abort(fault: unknown): void {
    this.#fault ??= fault
    this.#connection.destroy()
  }

  #admit(sql: string): void {
    this.#requireAlive()
    this.#lastStatement = sql
    if (!restartsTransaction(sql, this.#dialect)) return
    throw failure(
      'LEAVEN_TRANSACTION_INVALID',
      "A statement such as 'begin' or 'commit and chain' would end the open transaction and start another, so it was not sent.",
      "Use tx.run, with the propagation 'nested' or 'requires-new'.",
    )
  }

  #restrictsConnection(): boolean {
    return this.#dialect === 'sqlite' && this.options.readOnly === true
  }

  #requireAlive(): void {
    const { state } = this.#connection
    if (this.#fault !== undefined || state === 'closed') {
      throw failure(
        'LEAVEN_TRANSACTION_ROLLED_BACK',
        `The transaction was rolled back. ${reasonOf(this.#fault ?? 'Its connection was lost.')}`,
        'Let such an error leave the transaction, and run all of it again.',
        this.#fault,
      )
    }
    if (state !== 'idle') return
    throw failure(
      'LEAVEN_TRANSACTION_ENDED',
      'One of its own statements ended the transaction. What came before it may be committed.',
      "Keep 'commit' and 'rollback' out of transactions, and on MySQL changes to the schema too.",
      this.#lastError,
    )
  }
}
