import { type Token, token } from 'leaven'

/** `mysql` stands for MariaDB too. */
export type Dialect = 'mysql' | 'postgres' | 'sqlite'

export interface QueryResult<Row = Record<string, unknown>> {
  readonly rows: Row[]
  /** The rows that were inserted, deleted, or matched by an update. 0 for a select. */
  readonly affectedRows: number
  /** The key that an insert generated, on MySQL and SQLite. */
  readonly insertId?: bigint | undefined
}

/** A borrowed connection. It runs one statement at a time, in the order of the calls. */
export interface Connection {
  /** `failed` is PostgreSQL's state after an error, in which only a rollback is accepted. */
  readonly state: 'idle' | 'in-transaction' | 'failed' | 'closed'
  query<Row = Record<string, unknown>>(
    sql: string,
    parameters?: readonly unknown[],
  ): Promise<QueryResult<Row>>
  /**
   * Starts a query whose rows are fetched as they are read, in batches of about `size`. Other
   * statements may follow while it is open, and so may `release`, which then waits for its end.
   * Read it to the end, or leave it with `break` or `return()`.
   *
   * @example
   * for await (const rows of connection.stream('select * from orders')) await write(rows)
   */
  stream?<Row = Record<string, unknown>>(
    sql: string,
    parameters?: readonly unknown[],
    size?: number,
  ): AsyncIterableIterator<Row[]>
  /** Gives it back. An open transaction is rolled back, and changes to the session are undone. */
  release(): void
  /** Cancels the running statement, and gives the connection up instead of giving it back. */
  destroy(): void
}

export interface AcquireOptions {
  /** Prefer a replica. */
  readonly readOnly?: boolean | undefined
  /** Replaces `query-timeout` for this connection's statements, in milliseconds. 0 is no limit. */
  readonly queryTimeout?: number | undefined
}

export interface PoolStatus {
  /** The data source's name, with `-replica-1` and so on for its replicas. */
  readonly name: string
  readonly active: number
  readonly idle: number
  /** Callers that wait for a connection. */
  readonly pending: number
  readonly max: number
  /** Callers that gave up waiting, since the start. */
  readonly timeouts: number
}

/** The pooled connections to one database. */
export interface DataSource {
  /** `default`, or its key under `leaven.datasource.named`. */
  readonly name: string
  readonly dialect: Dialect
  /** Such as `MariaDB 10.11.6`. */
  readonly product: string
  /** Without credentials or parameters, so it may be shown. */
  readonly url: string
  /**
   * Runs one statement on a connection of its own, outside any transaction. `?` marks a parameter
   * on every database.
   *
   * @example
   * const { affectedRows } = await dataSource.query('delete from carts where owner = ?', [id])
   */
  query<Row = Record<string, unknown>>(
    sql: string,
    parameters?: readonly unknown[],
  ): Promise<QueryResult<Row>>
  /** Borrows a connection. Release it in a `finally`. */
  acquire(options?: AcquireOptions): Promise<Connection>
  pools(): PoolStatus[]
  /** Waits for borrowed connections to come back, and closes them all. */
  close(): Promise<void>
}

export const DataSource: Token<DataSource> = token('dataSource')

export const DEFAULT_NAME = 'default'

const tokens = new Map([[DEFAULT_NAME, DataSource]])

/**
 * The key of the data source under `leaven.datasource.named.<name>`.
 *
 * @example
 * bean({ inject: { reports: dataSource('reports') }, create: ({ reports }) => new Reports(reports) })
 */
export function dataSource(name: string = DEFAULT_NAME): Token<DataSource> {
  if (!tokens.has(name)) tokens.set(name, token(`dataSource:${name}`))
  return tokens.get(name)!
}

/** Prepares each configured data source before any bean receives it. Migrations run this way. */
export type DataSourceInitializer = (dataSource: DataSource) => unknown
export const DataSourceInitializer: Token<DataSourceInitializer> = token('dataSourceInitializer')

declare module 'fastify' {
  interface FastifyInstance {
    /** Present while the `datasource` starter is on. */
    readonly dataSource: DataSource
  }
}
