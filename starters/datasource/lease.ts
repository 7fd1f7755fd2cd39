import type { Connection, QueryResult } from './data-source.ts'
import type { Link } from './drivers/link.ts'
import { connectionLost, failure } from './errors.ts'

interface Statement {
  readonly sql: string
  readonly parameters: readonly unknown[]
  readonly resolve: (result: QueryResult<never>) => void
  readonly reject: (error: unknown) => void
}

/** One borrower's hold on a connection. Once it is over, it cannot reach the next borrower's work. */
export class Lease implements Connection {
  readonly #link: Link
  readonly #queryTimeout: number
  readonly #prefix: string
  readonly #giveBack: () => void
  /** The first is running. */
  readonly #statements: Statement[] = []
  #runningSince = 0
  #isReleased = false
  #isGivenBack = false
  /** Why it was destroyed. */
  #fault: Error | undefined

  constructor(link: Link, queryTimeout: number, prefix: string, giveBack: () => void) {
    this.#link = link
    this.#queryTimeout = queryTimeout
    this.#prefix = prefix
    this.#giveBack = giveBack
  }

  get state(): Connection['state'] {
    return this.#isGivenBack ? 'closed' : this.#link.state
  }

  query<Row>(sql: string, parameters: readonly unknown[] = []): Promise<QueryResult<Row>> {
    if (this.#isReleased) return Promise.reject(this.#fault ?? released())
    return new Promise((resolve, reject) => {
      if (this.#statements.push({ sql, parameters, resolve, reject }) === 1) this.#runNext()
    })
  }

  release(): void {
    this.#isReleased = true
    if (this.#isGivenBack || this.#statements.length > 0) return
    this.#isGivenBack = true
    this.#giveBack()
  }

  destroy(fault: Error = connectionLost()): void {
    if (this.#isGivenBack) return
    this.#fault = fault
    this.#link.abort(this.#statements.length > 0)
    for (const statement of this.#statements.splice(0)) statement.reject(fault)
    this.release()
  }

  enforceTimeLimit(now: number): void {
    if (this.#statements.length === 0 || this.#queryTimeout === 0) return
    if (now - this.#runningSince < this.#queryTimeout) return
    this.destroy(
      failure(
        'LEAVEN_QUERY_TIMEOUT',
        `A statement had no answer within ${this.#queryTimeout} ms, and was cancelled.`,
        `Make it faster, look for a lock that it waits for, or raise ${this.#prefix}.query-timeout.`,
      ),
    )
  }

  #runNext(): void {
    const statement = this.#statements[0]
    if (!statement) return this.#isReleased ? this.release() : undefined
    this.#runningSince = performance.now()
    this.#link.query(statement.sql, statement.parameters).then(
      (result) => {
        // The caller says what its rows are; nothing here can check that.
        statement.resolve(result as QueryResult<never>)
        this.#advance()
      },
      (error: unknown) => {
        statement.reject(error)
        this.#advance()
      },
    )
  }

  #advance(): void {
    this.#statements.shift()
    this.#runNext()
  }
}

function released(): Error {
  return failure(
    'LEAVEN_CONNECTION_RELEASED',
    'A query was sent on a connection that had been given back to the pool.',
    'Await every query before the connection is released.',
  )
}
