import { LeavenError } from 'leaven'
import type { Connection, Dialect, QueryResult } from './data-source.ts'
import { type Link, StatementCancelled } from './drivers/link.ts'
import { connectionLost, failure, type Outcome, withOutcome } from './errors.ts'
import { RowStream } from './row-stream.ts'
import { isAtomic } from './statements.ts'

export interface LeaseTerms {
  readonly dialect: Dialect
  /** Of the properties, for messages. */
  readonly prefix: string
}

/** A statement, or one step of a stream. */
interface Turn {
  readonly sql: string
  readonly stream: RowStream | undefined
  readonly run: () => Promise<unknown>
  readonly resolve: (result: never) => void
  readonly reject: (error: unknown) => void
}

/** How long a stream that nobody reads keeps its locks and its snapshot. */
const UNREAD_MS = 60_000

/** One borrower's hold on a connection. Once it is over, it cannot reach the next borrower's work. */
export class Lease implements Connection {
  readonly #link: Link
  readonly #queryTimeout: number
  readonly #terms: LeaseTerms
  readonly #giveBack: () => void
  /** The first is running. */
  readonly #turns: Turn[] = []
  /** The latest, which may still hold the connection. */
  #stream: RowStream | undefined
  #stateBeforeStream: Connection['state'] = 'idle'
  #runningSince = 0
  #isReleased = false
  #isGivenBack = false
  /** Why it was destroyed. */
  #fault: LeavenError | undefined
  #turnsTaken = 0
  #latest: string | undefined

  constructor(link: Link, queryTimeout: number, terms: LeaseTerms, giveBack: () => void) {
    this.#link = link
    this.#queryTimeout = queryTimeout
    this.#terms = terms
    this.#giveBack = giveBack
  }

  get state(): Connection['state'] {
    return this.#isGivenBack ? 'closed' : this.#link.state
  }

  /** The borrower's statement, if there has been only one. */
  get onlyStatement(): string | undefined {
    return this.#turnsTaken === 1 && !this.#fault ? this.#latest : undefined
  }

  /** Whether nothing but a stream keeps the connection from going back. */
  get isKeptByStream(): boolean {
    return this.#isReleased && this.#stream?.holdsConnection === true
  }

  query<Row>(sql: string, parameters: readonly unknown[] = []): Promise<QueryResult<Row>> {
    if (this.#isReleased) return Promise.reject(this.#fault ?? released())
    // The caller says what its rows are; nothing here can check that.
    return this.#inTurn(sql, () => this.#link.query(sql, parameters) as Promise<QueryResult<Row>>)
  }

  stream<Row>(
    sql: string,
    parameters: readonly unknown[] = [],
    size = 100,
  ): AsyncIterableIterator<Row[]> {
    if (this.#isReleased) throw this.#fault ?? released()
    if (!Number.isInteger(size) || size < 1 || size > 1_000_000) throw badBatchSize(size)
    const batches = this.#link.stream(sql, parameters, size)
    const stream: RowStream = new RowStream(batches, (run) => this.#inTurn(sql, run, stream))
    stream.start()
    return stream as AsyncIterableIterator<Row[]>
  }

  release(): void {
    this.#isReleased = true
    if (this.#isGivenBack || this.#turns.length > 0 || this.#stream?.holdsConnection) return
    this.#isGivenBack = true
    this.#giveBack()
  }

  destroy(fault: LeavenError = connectionLost()): void {
    if (this.#isGivenBack) return
    this.#fault = fault
    if (this.#stream?.holdsConnection) this.#stream.fail(fault)
    this.#link.abort(this.#turns.length > 0)
    // The one that is running is rejected when the link knows what became of it.
    for (const turn of this.#turns.splice(0).slice(1)) turn.reject(fault)
    this.release()
  }

  /** Has an open stream set its remaining rows aside. */
  freeFromStream(): void {
    if (this.#turns.some(({ stream }) => !stream)) return
    // A failure is the reader's to hear.
    this.#inTurn('', () => Promise.resolve()).catch(() => {})
  }

  enforceTimeLimit(now: number): void {
    const elapsed = now - this.#runningSince
    if (this.#turns.length === 0) {
      if (this.isKeptByStream && elapsed >= UNREAD_MS) this.freeFromStream()
    } else if (this.#queryTimeout > 0 && elapsed >= this.#queryTimeout) {
      this.destroy(
        failure(
          'LEAVEN_QUERY_TIMEOUT',
          `A statement had no answer within ${this.#queryTimeout} ms.`,
          `Make it faster, look for a lock that it waits for, or raise ${this.#terms.prefix}.query-timeout.`,
        ),
      )
    }
  }

  #inTurn<T>(sql: string, run: () => Promise<T>, stream?: RowStream): Promise<T> {
    this.#turnsTaken++
    this.#latest = sql
    return new Promise((resolve, reject) => {
      if (this.#fault) throw this.#fault
      if (this.#turns.push({ sql, stream, run, resolve, reject }) === 1) this.#runNext()
    })
  }

  #runNext(): void {
    const turn = this.#turns[0]
    if (!turn) return this.#isReleased ? this.release() : undefined
    this.#runningSince = performance.now()
    const goesOn = turn.stream !== undefined && turn.stream === this.#stream
    const before = goesOn ? this.#stateBeforeStream : this.#link.state
    const open = this.#stream?.holdsConnection ? this.#stream : undefined
    const running = open && open !== turn.stream ? this.#runAfter(open, turn) : this.#run(turn)
    running.then(
      (result) => {
        if (this.#fault) turn.reject(this.#explained(undefined, turn, before))
        else turn.resolve(result as never)
        this.#advance()
      },
      (error: unknown) => {
        const explained = this.#explained(error, turn, before)
        turn.reject(explained)
        // Nobody has waited for a stream's outcome, and its failure may have ended the transaction.
        if (turn.stream && before !== 'idle') {
          for (const waiting of this.#turns.splice(1)) waiting.reject(explained)
        }
        this.#advance()
      },
    )
  }

  #run(turn: Turn): Promise<unknown> {
    if (turn.stream && turn.stream !== this.#stream) {
      this.#stream = turn.stream
      this.#stateBeforeStream = this.#link.state
    }
    return turn.run()
  }

  async #runAfter(open: RowStream, turn: Turn): Promise<unknown> {
    const isInTransaction = this.#link.state !== 'idle'
    try {
      await open.setAside(() => (this.#runningSince = performance.now()))
    } catch (error) {
      // The failure may have ended the transaction, and the statement would run outside it.
      if (isInTransaction) throw error
    }
    if (this.#fault) throw this.#fault
    return this.#run(turn)
  }

  #advance(): void {
    this.#turns.shift()
    this.#runNext()
  }

  /** Where the database gave no answer, says what may have become of the statement. */
  #explained(error: unknown, { sql }: Turn, before: Connection['state']): unknown {
    const isLost = error instanceof LeavenError && error.code === 'LEAVEN_CONNECTION_LOST'
    const fault = this.#fault ?? (isLost ? error : undefined)
    if (!fault) return error
    const { dialect } = this.#terms
    if (before === 'closed') return Object.assign(fault, { mayHaveBeenApplied: false })
    let outcome: Outcome = 'unknown'
    if (isAtomic(sql, dialect)) {
      if (before !== 'idle') outcome = 'rolled-back'
      else if (error instanceof StatementCancelled) outcome = 'cancelled'
    }
    return withOutcome(fault, outcome)
  }
}

function released(): Error {
  return failure(
    'LEAVEN_CONNECTION_RELEASED',
    'A query was sent on a connection that had been given back to the pool.',
    'Await every query before the connection is released.',
  )
}

function badBatchSize(size: number): Error {
  return failure(
    'LEAVEN_QUERY_INVALID',
    `A stream cannot fetch ${size} rows at a time.`,
    'Give a whole number from 1 to 1,000,000.',
  )
}
