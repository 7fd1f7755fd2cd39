import type { Token } from 'leaven'
import { DEFAULT_NAME, tokensByName } from './database.ts'

export interface TransactionOptions {
  /**
   * What happens inside another transaction. `required`, the default, joins it. `nested` is a
   * savepoint in it. `requires-new` is a transaction of its own, on a second connection.
   */
  readonly propagation?: 'required' | 'requires-new' | 'nested'
  /** Defaults to the database's own. */
  readonly isolation?: 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable'
  /** Refuses writes, and prefers a replica. */
  readonly readOnly?: boolean
  /** Milliseconds, or text such as `5s`; 0 is no limit. Defaults to `leaven.orm.transaction-timeout`. */
  readonly timeout?: number | string
  /** How often the work is run again after a deadlock or a serialization failure. Defaults to 0. */
  readonly retries?: number
}

export interface Transactions {
  /** Whether the caller is inside a transaction that is still open. */
  readonly isActive: boolean
  /**
   * Commits if `work` resolves, and rolls back if it throws. Its queries join, however deep the call.
   *
   * @example
   * await tx.run(() => accounts.transfer(from, to, amount), { retries: 3 })
   */
  run<T>(work: () => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>
  /**
   * Calls back after the commit, outside the transaction and before `run` resolves; never after a
   * rollback. A failure is logged and undoes nothing. Without a transaction it is called at once.
   */
  afterCommit(callback: () => unknown): void
  /** Sends the queries and transactions of `work` to the data source of that name. */
  using<T>(dataSource: string, work: () => T): T
  /**
   * For tests: undoes whatever `work` writes. Inside, transactions seem to commit and roll back.
   *
   * @example
   * await tx.rolledBack(() => app.inject({ method: 'DELETE', url: '/users/1' }))
   */
  rolledBack<T>(work: () => T | PromiseLike<T>): Promise<T>
}

const transactionsToken = tokensByName('transactions')

/** The key of the transactions of `database(name)`. */
export function transactions(name: string = DEFAULT_NAME): Token<Transactions> {
  return transactionsToken(name)
}

export const Transactions: Token<Transactions> = transactions()
