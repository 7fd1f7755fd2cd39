export type Labels = Readonly<Record<string, string>>

export interface Sample {
  readonly tags: Labels
  /** Of a timer: how often it recorded. */
  readonly value: number
  readonly timing?: {
    readonly seconds: number
    readonly max: number
    /** How many fell into each of `BOUNDS`, and into none before it. */
    readonly buckets: readonly number[]
  }
}

/** One metric, with a sample for each combination of its tags. Both endpoints read this. */
export interface Family {
  readonly name: string
  readonly description: string
  readonly type: 'counter' | 'gauge' | 'timer'
  readonly baseUnit?: string | undefined
  samples(): readonly Sample[] | Promise<readonly Sample[]>
}

/** The upper bounds of a timer's buckets, in seconds. */
export const BOUNDS: readonly number[] = [
  0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30,
]

const MAX_WINDOW_MS = 60_000

/**
 * The figures of one combination of tags. prom-client's own metrics check and hash their labels at
 * each call, and keep no maximum; a request holds on to its series, and only adds.
 */
export class Series {
  readonly tags: Labels
  value = 0
  #seconds = 0
  #max = 0
  #earlierMax = 0
  #windowStartMs = performance.now()
  readonly #buckets = BOUNDS.map(() => 0)

  constructor(tags: Labels) {
    this.tags = tags
  }

  record(milliseconds: number): void {
    const seconds = milliseconds / 1000
    this.value++
    this.#seconds += seconds
    if (seconds > this.#max) this.#max = seconds
    const bucket = BOUNDS.findIndex((bound) => seconds <= bound)
    if (bucket >= 0) this.#buckets[bucket]!++
  }

  /** The maximum ages as it is read, so that recording needs no clock and no scrape misses a peak. */
  sample(): Sample {
    const max = Math.max(this.#max, this.#earlierMax)
    const now = performance.now()
    if (now - this.#windowStartMs >= MAX_WINDOW_MS) {
      ;[this.#earlierMax, this.#max, this.#windowStartMs] = [this.#max, 0, now]
    }
    const timing = { seconds: this.#seconds, max, buckets: [...this.#buckets] }
    return { tags: this.tags, value: this.value, timing }
  }
}
