import { type Health, type HealthIndicator, type Logger, withinTime } from 'leaven'
import { masked } from '../masked.ts'

export type Status = Health['status']

/** Worst first. */
export const STATUSES: readonly Status[] = ['DOWN', 'OUT_OF_SERVICE', 'UP', 'UNKNOWN']

export interface Finding {
  readonly status: Status
  readonly details?: unknown
}

interface Times {
  readonly timeoutMs: number
  readonly keepMs: number
}

/** Runs one indicator so that it always answers, and in time. */
export class Check {
  readonly name: string
  readonly #indicator: HealthIndicator
  readonly #times: Times
  readonly #logger: Logger
  #latest: Promise<Finding> | undefined
  #staleAtMs = 0
  #wasDown = false

  constructor(indicator: HealthIndicator, times: Times, logger: Logger) {
    this.name = indicator.name
    this.#indicator = indicator
    this.#times = times
    this.#logger = logger
  }

  /** Callers share a run that is under way: anyone may ask, and must not drain a pool by it. */
  run(): Promise<Finding> {
    if (this.#latest && performance.now() < this.#staleAtMs) return this.#latest
    this.#staleAtMs = Infinity
    return (this.#latest = this.#ask().then((finding) => {
      this.#staleAtMs = performance.now() + this.#times.keepMs
      this.#logChange(finding)
      return finding
    }))
  }

  async #ask(): Promise<Finding> {
    const { timeoutMs } = this.#times
    const patience = new AbortController()
    try {
      const work = this.#indicator.check(patience.signal)
      const health = await withinTime<Health | undefined>(work, timeoutMs, () => {
        const error = new Error(`No answer within ${timeoutMs} ms`)
        // Later, so that the time limit is reported and not the abort that it causes.
        setImmediate(() => patience.abort(error))
        return error
      })
      if (!health || !STATUSES.includes(health.status)) {
        throw new TypeError(`check() must return { status }, with one of ${STATUSES.join(', ')}`)
      }
      return { status: health.status, details: masked(health.details) }
    } catch (error) {
      return { status: 'DOWN', details: { error: masked(error) } }
    }
  }

  /** Details are hidden by default, so the log is where the reason can be found. */
  #logChange({ status, details }: Finding): void {
    const isDown = status === 'DOWN'
    if (isDown === this.#wasDown) return
    this.#wasDown = isDown
    this.#logger[isDown ? 'warn' : 'info']({ details }, `Health of '${this.name}' is ${status}`)
  }
}
