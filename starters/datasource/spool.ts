import { randomUUID } from 'node:crypto'
import { type FileHandle, open, unlink } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { deserialize, serialize } from 'node:v8'

type Row = Record<string, unknown>

const MOST_IN_MEMORY = 2 ** 20
const MOST_GIGABYTES = 4
const COPIED_WHOLE = new Set<unknown>([Object, Date, Buffer].map(({ prototype }) => prototype))

/** Closes the file of a spool whose reader has forgotten it. */
const orphans = new FinalizationRegistry<FileHandle>((file) => void file.close().catch(() => {}))

/** Batches of rows that wait for their reader: the first in memory, the rest in a file without a name. */
export class Spool {
  /** The bytes of each batch, or how many they are in the file. */
  readonly #batches: (Buffer | number)[] = []
  /** By column, for values such as PostgreSQL's intervals, whose class a copy loses. */
  readonly #classes = new Map<string, object>()
  #file: FileHandle | undefined
  #size = 0
  #next = 0
  #position = 0

  /** Every write comes before the first read. */
  async write(rows: readonly Row[]): Promise<void> {
    for (const row of rows) for (const column in row) this.#noteClass(column, row[column])
    const bytes = serialize(rows)
    this.#size += bytes.length
    if (this.#size <= MOST_IN_MEMORY) return void this.#batches.push(bytes)
    if (this.#size > MOST_GIGABYTES * 2 ** 30) throw new Error(`they exceed ${MOST_GIGABYTES} GB`)
    this.#file ??= await this.#open()
    await this.#file.writeFile(bytes)
    this.#batches.push(bytes.length)
  }

  async read(): Promise<Row[] | undefined> {
    const batch = this.#batches[this.#next++]
    if (batch === undefined) return undefined
    const bytes = typeof batch === 'number' ? Buffer.alloc(batch) : batch
    if (typeof batch === 'number') {
      this.#position += batch
      await this.#file!.read(bytes, 0, batch, this.#position - batch)
    }
    const rows = deserialize(bytes) as Row[]
    for (const [column, prototype] of this.#classes) {
      const values = rows.map((row) => row[column]).flat(Infinity)
      for (const value of values)
        if (value instanceof Object) Object.setPrototypeOf(value, prototype)
    }
    return rows
  }

  async close(): Promise<void> {
    this.#batches.length = 0
    await this.#file?.close()
  }

  #noteClass(column: string, value: unknown): void {
    if (typeof value !== 'object' || value === null) return
    if (Array.isArray(value)) return value.forEach((item) => this.#noteClass(column, item))
    const prototype = Object.getPrototypeOf(value) as object | null
    if (prototype && !COPIED_WHOLE.has(prototype)) this.#classes.set(column, prototype)
  }

  async #open(): Promise<FileHandle> {
    const path = join(tmpdir(), `leaven-${randomUUID()}`)
    const file = await open(path, 'wx+', 0o600)
    orphans.register(this, file)
    await unlink(path)
    return file
  }
}
