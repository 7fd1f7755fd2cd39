import type { Logger } from 'leaven'

const TOLERANCE_MS = 1000

/** The time that exclusive jobs go by: the machine's while it agrees with the store's, else the store's. */
export class SharedClock {
  readonly #logger: Logger
  /** From the steady clock, so that it holds when the machine's is put right. */
  #offset: number | undefined

  constructor(logger: Logger) {
    this.#logger = logger
  }

  now(): number {
    return this.#offset === undefined ? Date.now() : Math.floor(performance.now() + this.#offset)
  }

  /** The store has just told its time, which it read within the last `tookMs`. */
  compare(storeTime: number, tookMs: number): void {
    const lead = Date.now() - storeTime
    const isWrong = lead < -TOLERANCE_MS || lead > TOLERANCE_MS + tookMs
    if (isWrong && this.#offset === undefined) {
      this.#logger.warn(
        `This machine's clock is ${Math.round(Math.abs(lead) / 1000)} s ${lead > 0 ? 'ahead of' : 'behind'} ` +
          "that of the store of leases. Exclusive jobs go by the store's. Check NTP on both.",
      )
    }
    this.#offset = isWrong ? storeTime - performance.now() : undefined
  }
}
