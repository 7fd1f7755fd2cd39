import type { Batches } from './drivers/link.ts'
import { failure } from './errors.ts'
import type { Spool } from './spool.ts'

type Row = Record<string, unknown>

/** Runs work when the connection is free for it, within the time limit of a statement. */
type InTurn = <T>(work: () => Promise<T>) => Promise<T>

/**
 * A result that is fetched as it is read. A connection can do nothing else meanwhile, so when it is
 * needed, the remaining rows are set aside, and the reader goes on from there.
 */
export class RowStream implements AsyncIterableIterator<Row[]> {
  readonly #inTurn: InTurn
  /** Until the last row has left the connection. */
  #source: Batches | undefined
  #first: Promise<Row[] | undefined> | undefined
  #spool: Spool | undefined
  /** For the reader, after the rows that came before it. */
  #failure: { readonly error: unknown } | undefined
  #isClosed = false

  constructor(source: Batches, inTurn: InTurn) {
    this.#source = source
    this.#inTurn = inTurn
  }

  get holdsConnection(): boolean {
    return this.#source !== undefined
  }

  /** Sends the query now, so that it keeps its place among the connection's statements. */
  start(): void {
    this.#first = this.#fetchInTurn()
  }

  async next(): Promise<IteratorResult<Row[], undefined>> {
    const fetching = this.#first ?? (this.#source && this.#fetchInTurn())
    this.#first = undefined
    const value = (await fetching) ?? (await this.#spool?.read())
    if (value) return { value, done: false }
    const failed = this.#failure
    await this.return()
    if (failed) throw failed.error
    return { value: undefined, done: true }
  }

  async return(): Promise<IteratorResult<Row[], undefined>> {
    this.#isClosed = true
    this.#first = this.#failure = undefined
    try {
      if (this.#source) await this.#inTurn(() => this.#stop())
    } finally {
      await this.#spool?.close()
    }
    return { value: undefined, done: true }
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  /** Frees the connection. It rejects if the query fails, and calls back after each batch. */
  async setAside(onProgress: () => void): Promise<void> {
    const spool = (this.#spool = new (await import('./spool.ts')).Spool())
    try {
      for (let rows; !this.#isClosed && (rows = await this.#fetch()); onProgress()) {
        await spool.write(rows).catch((cause: Error) => {
          this.#failure = { error: notSetAside(cause) }
          return this.#stop()
        })
      }
      await this.#stop()
    } catch (error) {
      this.#failure ??= { error }
      throw error
    }
  }

  fail(error: unknown): void {
    this.#source = undefined
    this.#failure = { error }
  }

  #fetchInTurn(): Promise<Row[] | undefined> {
    return this.#inTurn(() => this.#fetch()).catch((error: unknown) => {
      this.fail(error)
      return undefined
    })
  }

  async #fetch(): Promise<Row[] | undefined> {
    let rows: Row[] | undefined
    try {
      return (rows = (await this.#source?.next())?.value)
    } finally {
      if (!rows) this.#source = undefined
    }
  }

  async #stop(): Promise<void> {
    try {
      await this.#source?.return(undefined)
    } finally {
      this.#source = undefined
    }
  }
}

function notSetAside(cause: Error): Error {
  return failure(
    'LEAVEN_STREAM_FAILED',
    `A stream's connection was needed, and the remaining rows could not be set aside: ${cause.message}`,
    "Keep other queries out of the stream's transaction, and give the pool a connection to spare. " +
      'Or make room in the folder for temporary files, which TMPDIR names.',
    cause,
  )
}
