import type * as Pg from 'pg'
import type { Driver, Status, Wire } from './postgres-wire.ts'

type Row = Record<string, unknown>

/** What pg offers to custom queries such as pg-cursor. Its types lack most of it. */
interface Protocol {
  readonly stream: Pg.Connection['stream']
  parse(message: { text: string }): void
  bind(message: { values: unknown[]; valueMapper: (value: unknown) => unknown }): void
  describe(message: { type: 'P' }): void
  execute(message: { rows: number }): void
  query(text: string): void
  sendCopyFail(reason: string): void
  flush(): void
  sync(): void
}

type Utilities = Driver & { readonly utils: { readonly prepareValue: (value: unknown) => unknown } }

interface Result extends Pg.QueryResult {
  addFields(fields: unknown): void
  parseRow(fields: unknown): Row
  addCommandComplete(message: unknown): void
}

/**
 * Statements that go to PostgreSQL with no pause between them in which it is ready for other work.
 * So they share a transaction, a pooler gives them one session, and a result can be read in parts.
 * After an error, the server skips the rest.
 */
export class Exchange implements Pg.Submittable {
  /** Of the last statement that was sent with `send`. */
  result: Result | undefined
  /** Whether that result has more rows. */
  isSuspended = false
  /** The server's, or that of the connection. */
  error: Error | undefined
  /** Why a row could not be read. The server knows nothing of it, and goes on. */
  rowError: Error | undefined
  readonly #driver: Driver
  readonly #wire: Wire
  readonly #protocol: Protocol
  /** Where the rows of each unanswered statement go, if anywhere. */
  readonly #unanswered: (Result | undefined)[] = []
  #onAnswered: (() => void) | undefined
  #isFinished = false

  constructor(driver: Driver, wire: Wire) {
    this.#driver = driver
    this.#wire = wire
    this.#protocol = wire.client.connection as unknown as Protocol
    wire.expectReady()
    wire.client.query(this)
  }

  /** A `limit` of 0 asks for all rows. */
  send(text: string, values: unknown[], limit = 0): void {
    const { Result } = this.#driver
    this.result = new Result('', this.#wire.client as unknown as typeof Pg.types) as Result
    this.#bind(text, values)
    this.#protocol.describe({ type: 'P' })
    this.fetch(limit)
  }

  /** Statements whose rows nobody wants. */
  sendAside(statements: readonly string[]): void {
    for (const text of this.error ? [] : statements) {
      this.#bind(text, [])
      this.#protocol.execute({ rows: 0 })
      this.#unanswered.push(undefined)
    }
  }

  fetch(limit: number): void {
    this.#cork()
    this.#protocol.execute({ rows: limit })
    this.#unanswered.push(this.result)
  }

  /** Resolves when all that was sent is answered, or has failed. */
  answered(): Promise<void> {
    if (this.#unanswered.length === 0 || this.error) return Promise.resolve()
    this.#protocol.flush()
    return new Promise((resolve) => (this.#onAnswered = resolve))
  }

  /** Ends it, and resolves to the status then. `next` is sent before that is known. */
  async finish(next?: string): Promise<Status> {
    this.#cork()
    this.#protocol.sync()
    let status: Status | undefined
    if (next !== undefined) {
      this.#wire.client.connection.once('readyForQuery', () => (status = this.#wire.status))
      // It takes the answer, which pg would not expect.
      new Exchange(this.#driver, this.#wire).#protocol.query(next)
    }
    await this.#wire.ready()
    if (!this.#isFinished) this.error ??= new Error('Connection terminated unexpectedly')
    return status ?? this.#wire.status
  }

  #bind(text: string, values: unknown[]): void {
    this.#cork()
    this.#protocol.parse({ text })
    this.#protocol.bind({ values, valueMapper: (this.#driver as Utilities).utils.prepareValue })
  }

  /** What is sent together leaves in one packet. */
  #cork(): void {
    const { stream } = this.#protocol
    if (stream.writableCorked) return
    stream.cork()
    process.nextTick(() => stream.uncork())
  }

  #advance(): void {
    this.#unanswered.shift()
    if (this.#unanswered.length === 0) this.#onAnswered?.()
  }

  // pg calls the rest.

  submit(): void {}

  handleRowDescription({ fields }: { fields: unknown }): void {
    this.#unanswered[0]?.addFields(fields)
  }

  handleDataRow({ fields }: { fields: unknown }): void {
    const result = this.#unanswered[0]
    try {
      result?.rows.push(result.parseRow(fields))
    } catch (error) {
      this.rowError ??= error as Error
    }
  }

  handlePortalSuspended(): void {
    this.isSuspended = true
    this.#advance()
  }

  handleCommandComplete(message: unknown): void {
    this.#unanswered[0]?.addCommandComplete(message)
    this.handleEmptyQuery()
  }

  handleEmptyQuery(): void {
    this.isSuspended = false
    this.#advance()
  }

  handleError(error: Error): void {
    this.error ??= error
    this.#onAnswered?.()
  }

  handleCopyInResponse(): void {
    this.#protocol.sendCopyFail('A query has no data to copy from')
  }

  handleCopyData(): void {}

  handleReadyForQuery(): void {
    this.#isFinished = true
  }
}
