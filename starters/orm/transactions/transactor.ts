import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from 'leaven'
import type { DataSource } from 'leaven/datasource'
import type { DataSourceSelector } from '../database.ts'
import { failure, hasCode } from '../errors.ts'
import type { TransactionOptions, Transactions } from '../transactions.ts'
import { ambientScope, ambientSource, enter } from './ambient.ts'
import { checkIsolation, checkOptions, timeoutOf } from './options.ts'
import { Scope } from './scope.ts'
import { Transaction } from './transaction.ts'

export interface TransactorParts {
  readonly source: DataSource
  /** Those that `using` and the selector may name. */
  readonly sources: ReadonlyMap<string, DataSource>
  readonly selector: DataSourceSelector | undefined
  readonly timeout: number
  readonly logger: Logger
}

type Work<T> = (scope: Scope) => T | PromiseLike<T>

const NO_OPTIONS: TransactionOptions = {}
const LONGEST_TIMER = 2 ** 31 - 1

/** Decides which data source and which transaction a piece of work belongs to. */
export class Transactor {
  /** Where work goes unless another is chosen. */
  readonly home: DataSource
  readonly #parts: TransactorParts

  constructor(parts: TransactorParts) {
    this.home = parts.source
    this.#parts = parts
  }

  publicFace(): Transactions {
    const current = (): Scope | undefined => ambientScope(this.source())
    return {
      get isActive() {
        const scope = current()
        return scope !== undefined && scope.isOpen && !scope.isSandbox
      },
      run: (work, options) => this.run(() => work(), options),
      afterCommit: (callback) => {
        const scope = current()
        scope?.requireOpen()
        if (scope && !scope.isSandbox) scope.afterCommit.push(callback)
        else void this.#callBack(this.source(), scope, [callback])
      },
      using: (name, work) => {
        const source = this.#named(name)
        return enter(this, source, ambientScope(source), work)
      },
      rolledBack: (work) => this.#rolledBack(work),
    }
  }

  source(): DataSource {
    const chosen = ambientSource(this)
    if (chosen) return chosen
    const name = this.#parts.selector?.()
    return name === undefined ? this.home : this.#named(name)
  }

  async run<T>(work: Work<T>, options: TransactionOptions = NO_OPTIONS): Promise<T> {
    if (options !== NO_OPTIONS) checkOptions(options)
    const source = this.source()
    const outer = ambientScope(source)
    if (!outer) return await this.#runNew(source, work, options)

    const { propagation, isolation } = options
    const timeout = timeoutOf(options) ?? 0
    if (outer.isSandbox) return this.#pretendNew(source, outer, work, options)
    if (propagation === 'requires-new') {
      if (outer.isOpen && source.dialect === 'sqlite') throw secondTransaction()
      return outer.isOpen && outer.isInSandbox
        ? this.#pretendNew(source, outer, work, options)
        : this.#runNew(source, work, options)
    }
    if (isolation && !outer.isInSandbox) {
      checkIsolation(isolation, outer.transaction.options.isolation, source.dialect)
    }
    if (propagation !== 'nested') return outer.join(() => this.#call(source, outer, work, timeout))
    const [result, inner] = await this.#nest(source, outer, work, timeout)
    for (const callback of inner.afterCommit) outer.afterCommit.push(callback)
    return result
  }

  async #runNew<T>(source: DataSource, work: Work<T>, options: TransactionOptions): Promise<T> {
    const { retries = 0 } = options
    const timeout = timeoutOf(options) ?? this.#parts.timeout
    for (let attempt = 0; ; attempt++) {
      const scope = new Scope(await Transaction.open(source, options))
      let result: T
      try {
        result = await this.#call(source, scope, work, timeout)
        await scope.commit()
      } catch (error) {
        // The caller takes its own error for a sign that nothing was kept.
        if (scope.isOpen && scope.transaction.hasEndedItself) this.#reportEarlyEnd(error)
        await scope.rollback()
        scope.transaction.release()
        if (attempt >= retries || !scope.transaction.isDeadlocked) throw error
        await sleep(Math.random() * Math.min(10 * 2 ** attempt, 1000))
        continue
      }
      scope.transaction.release()
      if (scope.afterCommit.length > 0) await this.#callBack(source, undefined, scope.afterCommit)
      return result
    }
  }

  #reportEarlyEnd(error: unknown): void {
    if (hasCode(error, 'LEAVEN_TRANSACTION_ENDED')) return
    this.#parts.logger.error(
      'A transaction failed after one of its own statements had ended it. What came before may be committed. ' +
        "Keep 'commit' out of transactions, and on MySQL changes to the schema too.",
    )
  }

  /** In a sandbox, a savepoint plays the part of a transaction. */
  async #pretendNew<T>(
    source: DataSource,
    outer: Scope,
    work: Work<T>,
    options: TransactionOptions,
  ): Promise<T> {
    const timeout = timeoutOf(options) ?? this.#parts.timeout
    const [result, inner] = await this.#nest(source, outer, work, timeout)
    await this.#callBack(source, outer, inner.afterCommit)
    return result
  }

  #nest<T>(source: DataSource, outer: Scope, work: Work<T>, timeout: number): Promise<[T, Scope]> {
    return outer.nest(async (inner) => [await this.#call(source, inner, work, timeout), inner])
  }

  async #rolledBack<T>(work: () => T | PromiseLike<T>): Promise<T> {
    const source = this.source()
    if (ambientScope(source)?.isOpen) {
      throw failure(
        'LEAVEN_TRANSACTION_INVALID',
        'tx.rolledBack was called inside a transaction.',
        'Put it around the whole test, once.',
      )
    }
    const scope = new Scope(await Transaction.open(source, NO_OPTIONS))
    scope.isSandbox = true
    try {
      return await this.#call(source, scope, () => work(), this.#parts.timeout)
    } finally {
      await scope.rollback()
      scope.transaction.release()
      // A sandbox has no commit. These are a cache's, which forgets what it has loaded there.
      await this.#callBack(source, undefined, scope.afterCommit)
    }
  }

  /** Calls `work` with `scope` as the ambient one. When time is up, the whole transaction ends. */
  #call<T>(source: DataSource, scope: Scope, work: Work<T>, timeout: number): Promise<T> {
    return new Promise((resolve, reject) => {
      const deadline = timeout > 0 ? performance.now() + timeout : Infinity
      const working = Promise.resolve(enter(this, source, scope, () => work(scope)))
      const expire = (): void => {
        const error = timedOut(timeout, scope.transaction.mayHaveCommitted)
        if (scope.isOpen) scope.transaction.abort(error)
        reject(error)
      }
      const timer = timeout > 0 ? setTimeout(expire, Math.min(timeout, LONGEST_TIMER)) : undefined
      working.then(
        (result) => {
          clearTimeout(timer)
          // SQLite's statements never yield to the event loop, so the timer may have had no turn.
          if (performance.now() > deadline) expire()
          else resolve(result)
        },
        (error: unknown) => {
          clearTimeout(timer)
          reject(error)
        },
      )
    })
  }

  async #callBack(
    source: DataSource,
    scope: Scope | undefined,
    callbacks: readonly (() => unknown)[],
  ): Promise<void> {
    for (const callback of callbacks) {
      try {
        await enter(this, source, scope, callback)
      } catch (error) {
        this.#parts.logger.error(
          { err: error },
          'An afterCommit callback failed. The commit stands.',
        )
      }
    }
  }

  #named(name: string): DataSource {
    const { sources } = this.#parts
    const source = sources.get(name)
    if (source?.dialect === this.home.dialect) return source
    throw failure(
      'LEAVEN_DATASOURCE_CHOICE_INVALID',
      source
        ? `The data source '${name}' is ${source.dialect}, and these queries are written for ${this.home.dialect}.`
        : `There is no data source ${JSON.stringify(name)}.`,
      source
        ? `Inject database('${name}') instead.`
        : `Choose one of ${[...sources.keys()].join(', ')}, or add it under leaven.datasource.named.`,
    )
  }
}

function secondTransaction(): Error {
  return failure(
    'LEAVEN_TRANSACTION_INVALID',
    "SQLite has one transaction at a time, so 'requires-new' would wait for ever for the outer one.",
    "Use the propagation 'nested' or tx.afterCommit, or do the work after the outer transaction.",
  )
}

function timedOut(timeout: number, mayHaveBeenApplied: boolean): Error {
  const outcome = mayHaveBeenApplied
    ? 'One of its statements may have committed, so a part of it may have been applied'
    : 'It was rolled back'
  const error = failure(
    'LEAVEN_TRANSACTION_TIMEOUT',
    `The transaction did not finish within ${timeout} ms. ${outcome}.`,
    "Keep slow work out of it, or raise its option 'timeout' or leaven.orm.transaction-timeout.",
  )
  return Object.assign(error, { mayHaveBeenApplied })
}
