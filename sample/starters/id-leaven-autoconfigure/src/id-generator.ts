const EPOCH = Date.UTC(2024, 0, 1)
const IDS_PER_MILLISECOND = 4096

/** Time-ordered ids: 41 bits of milliseconds since 2024, 10 of worker and 12 of sequence. */
export class IdGenerator {
  readonly #worker: bigint
  readonly #now: () => number
  #time = 0
  #sequence = 0

  constructor(workerId: number, now: () => number = Date.now) {
    this.#worker = BigInt(workerId)
    this.#now = now
  }

  /** A string, because a JavaScript number cannot hold 64 bits. */
  next(): string {
    const time = this.#now() - EPOCH
    if (time > this.#time) {
      this.#time = time
      this.#sequence = 0
    } else if (++this.#sequence === IDS_PER_MILLISECOND) {
      // The millisecond is used up, or the clock stepped back: borrow the next one, and never wait.
      this.#time++
      this.#sequence = 0
    }
    return String((BigInt(this.#time) << 22n) | (this.#worker << 12n) | BigInt(this.#sequence))
  }
}
