import type { QueryResult } from 'leaven/datasource'
import { failure, reasonOf } from '../errors.ts'
import type { Batches, Transaction } from './transaction.ts'

/**
 * What is kept or undone as one: a whole transaction, or a savepoint in it. Statements take turns,
 * and a savepoint has its parent's turn for as long as it is open, so that it never undoes work
 * that is not its own.
 */
export class Scope {
  readonly transaction: Transaction
  readonly afterCommit: (() => unknown)[] = []
  /** It stands for the world outside transactions, in a test whose writes are undone. */
  isSandbox = false
  readonly #parent: Scope | undefined
  readonly #depth: number
  #state: 'open' | 'committing' | 'over' = 'open'
  #isBusy = false
  readonly #waiting: (() => void)[] = []
  /** Inner runs that have not returned. */
  #unfinished = 0
  #innerFailure: { readonly cause: unknown } | undefined

  constructor(transaction: Transaction, parent?: Scope) {
    this.transaction = transaction
    this.#parent = parent
    this.#depth = parent ? parent.#depth + 1 : 0
  }

  get isOpen(): boolean {
    return this.#state === 'open' && (this.#parent?.isOpen ?? true)
  }

  get isInSandbox(): boolean {
    return this.#parent?.isInSandbox ?? this.isSandbox
  }

  requireOpen(): void {
    if (!this.isOpen) throw outlived()
  }

  async query<Row>(sql: string, parameters: readonly unknown[]): Promise<QueryResult<Row>> {
    this.requireOpen()
    if (this.#isBusy) await this.#turn()
    this.#isBusy = true
    try {
      if (this.#isOver()) throw outlived()
      return await this.transaction.send<Row>(sql, parameters)
    } catch (error) {
      if (!this.#isOver()) this.transaction.noteFailure(error)
      throw error
    } finally {
      this.#passTurn()
    }
  }

  /** Takes a turn only to start. If another statement follows, the connection makes room for it. */
  async stream<Row>(
    sql: string,
    parameters: readonly unknown[],
    size: number,
  ): Promise<Batches<Row>> {
    this.requireOpen()
    if (this.#isBusy) await this.#turn()
    this.#isBusy = true
    try {
      if (this.#isOver()) throw outlived()
      return this.transaction.stream<Row>(sql, parameters, size)
    } finally {
      this.#passTurn()
    }
  }

  /** Runs work that shares this scope's fate: if it fails, there is no commit. */
  async join<T>(work: () => Promise<T>): Promise<T> {
    this.requireOpen()
    this.#unfinished++
    try {
      return await work()
    } catch (cause) {
      this.#innerFailure ??= { cause }
      throw cause
    } finally {
      this.#unfinished--
    }
  }

  /** Runs work under a savepoint. */
  async nest<T>(work: (inner: Scope) => Promise<T>): Promise<T> {
    this.requireOpen()
    this.#unfinished++
    if (this.#isBusy) await this.#turn()
    this.#isBusy = true
    const inner = new Scope(this.transaction, this)
    try {
      await inner.query(`savepoint ${inner.#savepoint}`, [])
      try {
        const result = await work(inner)
        await inner.commit()
        return result
      } catch (error) {
        await inner.rollback()
        throw error
      }
    } finally {
      this.#unfinished--
      this.#passTurn()
    }
  }

  async commit(): Promise<void> {
    this.requireOpen()
    this.#state = 'committing'
    if (this.#unfinished > 0) {
      throw failure(
        'LEAVEN_TRANSACTION_ROLLED_BACK',
        'The transaction was rolled back, because an inner run was still at work when it ended.',
        'Await every tx.run.',
      )
    }
    if (this.#isBusy) await this.#turn()
    if (this.#isOver()) throw outlived()
    if (this.#innerFailure) {
      const { cause } = this.#innerFailure
      throw failure(
        'LEAVEN_TRANSACTION_ROLLED_BACK',
        `The transaction was rolled back, because an inner run that had joined it failed: ${reasonOf(cause)}`,
        "Let that error leave the transaction, or give the inner run the propagation 'nested'.",
        cause,
      )
    }
    this.#state = 'over'
    if (!this.#parent) return await this.transaction.commit()
    this.transaction.requireCommittable()
    await this.transaction.send(`release savepoint ${this.#savepoint}`)
  }

  /** Never rejects. */
  async rollback(): Promise<void> {
    this.#state = 'over'
    for (const wake of this.#waiting.splice(0)) wake()
    const parent = this.#parent
    if (!parent) return await this.transaction.rollback()
    try {
      for (const verb of ['rollback to', 'release']) {
        if (!parent.#isOver()) await this.transaction.send(`${verb} savepoint ${this.#savepoint}`)
      }
    } catch (error) {
      // What could not be undone must not be committed.
      if (!parent.#isOver()) this.transaction.abort(error)
    }
  }

  get #savepoint(): string {
    return `leaven_${this.#depth}`
  }

  #isOver(): boolean {
    return this.#state === 'over' || (this.#parent !== undefined && this.#parent.#isOver())
  }

  #turn(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve))
  }

  #passTurn(): void {
    const next = this.#waiting.shift()
    if (next) next()
    else this.#isBusy = false
  }
}

function outlived(): Error {
  return failure(
    'LEAVEN_TRANSACTION_ENDED',
    'This work began inside a transaction that has ended, so it was not sent to the database.',
    "Await it inside the transaction. Start what should follow in tx.afterCommit, or with the propagation 'requires-new'.",
  )
}
