import type * as Mysql from 'mysql2'
import type { DriverError } from './link.ts'

type Row = Record<string, unknown>

/**
 * A result as it comes in. MySQL sends all of it unasked, so the socket is left unread while a
 * batch is waiting.
 */
export class IncomingRows {
  fields: readonly Mysql.FieldPacket[] = []
  error: DriverError | undefined
  isOver = false
  readonly #client: Mysql.Connection
  readonly #size: number
  readonly #rows: Row[] = []
  #isWanted = true
  #onProgress: (() => void) | undefined

  constructor(client: Mysql.Connection, sql: string, values: unknown[], size: number) {
    this.#client = client
    this.#size = size
    const query = client.query(sql, values)
    client.on('error', this.end)
    query.once('fields', (fields?: Mysql.FieldPacket[]) => (this.fields = fields ?? []))
    // A procedure has further results, and a statement without rows only a status.
    query.on('result', (row: Row, resultIndex?: number) => {
      if (resultIndex !== 0 || !this.#isWanted || this.#rows.push(row) < size) return
      client.pause()
      this.#onProgress?.()
    })
    query.on('error', (error) => (this.error ??= error)).on('end', () => this.end())
  }

  /** Empty after the last. */
  async batch(): Promise<Row[]> {
    if (!this.isOver && this.#rows.length < this.#size) {
      await new Promise<void>((resolve) => {
        this.#onProgress = resolve
        this.#client.resume()
      })
    }
    return this.#rows.splice(0)
  }

  /** Resolves when the server has sent its last row. */
  async discard(): Promise<void> {
    this.#isWanted = false
    this.#rows.length = 0
    await this.batch()
  }

  readonly end = (error?: DriverError): void => {
    this.error ??= error
    this.isOver = true
    this.#client.off('error', this.end)
    this.#onProgress?.()
  }
}
