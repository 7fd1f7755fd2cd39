import {
  CompiledQuery,
  type DatabaseConnection,
  type Driver,
  type QueryResult,
  type TransactionSettings,
} from 'kysely'
import type { Connection, Dialect } from 'leaven/datasource'
import { failure, noStreams } from '../errors.ts'
import type { TransactionOptions } from '../transactions.ts'
import { checkOptions } from '../transactions/options.ts'
import { Scope } from '../transactions/scope.ts'
import { type Batches, Transaction } from '../transactions/transaction.ts'

export interface Queryable extends Pick<Connection, 'query'> {
  stream?<Row>(
    sql: string,
    parameters: readonly unknown[],
    size: number,
  ): Batches<Row> | Promise<Batches<Row>>
}
export type QueryLog = (sql: string, durationMs: number) => void

/** A connection that has one stream to give, and nothing else. */
interface Started extends DatabaseConnection {
  close(): Promise<unknown>
}

/** What Kysely takes for a connection: a borrowed one, or a transaction's. */
export class Channel implements DatabaseConnection {
  readonly #target: Queryable
  readonly #log: QueryLog | undefined
  /** Set where the connection is the channel's own, so that it may begin a transaction. */
  readonly #connection: Connection | undefined
  #scope: Scope | undefined

  constructor(target: Queryable, log?: QueryLog, own?: Connection) {
    this.#target = target
    this.#log = log
    this.#connection = own
  }

  async executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    const began = performance.now()
    try {
      const target = this.#scope ?? this.#target
      const { rows, affectedRows, insertId } = await target.query<Row>(sql, parameters)
      return { rows, insertId, numAffectedRows: BigInt(affectedRows) }
    } finally {
      this.#log?.(sql, performance.now() - began)
    }
  }

  async *streamQuery<Row>(
    query: CompiledQuery,
    size = 100,
  ): AsyncIterableIterator<QueryResult<Row>> {
    yield* (await this.start(query, size)).streamQuery<Row>(query)
  }

  /** Sends a stream's query. The log has the time until its first rows. */
  async start({ sql, parameters }: CompiledQuery, size: number): Promise<Started> {
    const target: Queryable = this.#scope ?? this.#target
    if (!target.stream) throw noStreams()
    const began = performance.now()
    const batches = await target.stream<never>(sql, parameters, size)
    let log = this.#log
    const noteAnswer = (): void => {
      log?.(sql, performance.now() - began)
      log = undefined
    }
    return {
      executeQuery: (query) => this.executeQuery(query),
      async *streamQuery() {
        try {
          for await (const rows of batches) {
            noteAnswer()
            yield { rows }
          }
        } finally {
          noteAnswer()
        }
      },
      close: async () => batches.return?.(),
    }
  }

  async begin(dialect: Dialect, options: TransactionOptions): Promise<void> {
    if (!this.#connection || this.#scope) {
      throw failure(
        'LEAVEN_TRANSACTION_INVALID',
        'Kysely was asked to start a transaction by hand inside another, or inside a migration.',
        "Use tx.run, with the propagation 'nested' or 'requires-new'. A migration needs none.",
      )
    }
    checkOptions(options)
    const transaction = new Transaction(this.#connection, dialect, options)
    await transaction.begin()
    this.#scope = new Scope(transaction)
  }

  async commit(): Promise<void> {
    await this.#scope?.commit()
    this.#scope = undefined
  }

  async rollback(): Promise<void> {
    await this.#scope?.rollback()
    this.#scope = undefined
  }
}

export function optionsOf({ isolationLevel, accessMode }: TransactionSettings): TransactionOptions {
  // `snapshot` is SQL Server's, and the check of the options refuses it.
  const isolation = isolationLevel as TransactionOptions['isolation']
  return { isolation, readOnly: accessMode === 'read only' }
}

/** Serves `startTransaction()`, and transactions under `connection()`. Connections come from elsewhere. */
export function manualDriver(dialect: Dialect): Driver {
  const quote = dialect === 'mysql' ? '`' : '"'
  const savepoint = (verb: string) => async (channel: DatabaseConnection, name: string) => {
    const sql = `${verb} ${quote}${name.replaceAll(quote, quote + quote)}${quote}`
    await channel.executeQuery(CompiledQuery.raw(sql))
  }
  const nothing = async (): Promise<void> => {}
  return {
    init: nothing,
    acquireConnection: () => Promise.reject(new TypeError('This driver opens no connections.')),
    releaseConnection: nothing,
    // The data source closes with the application.
    destroy: nothing,
    beginTransaction: (channel: Channel, settings) => channel.begin(dialect, optionsOf(settings)),
    commitTransaction: (channel: Channel) => channel.commit(),
    rollbackTransaction: (channel: Channel) => channel.rollback(),
    savepoint: savepoint('savepoint'),
    rollbackToSavepoint: savepoint('rollback to savepoint'),
    releaseSavepoint: savepoint('release savepoint'),
  }
}
