import type { Logger } from 'leaven'
import { reasonOf } from './errors.ts'
import type { Lease, Leases } from './leases/leases.ts'
import type { Plan } from './plan.ts'
import { wallClock } from './schedule.ts'

/** In the shape of Spring Boot's actuator. */
export interface Execution {
  readonly time: Date
  readonly status: 'STARTED' | 'SUCCESS' | 'ERROR'
  readonly exception?: { readonly type: string; readonly message: string }
}

/** A long wait is cut into pieces: timers overflow, and the wall clock may be set meanwhile. */
const LONGEST_WAIT_MS = 60_000

/** Runs one job. The next tick is chosen only when a run has ended, so runs cannot overlap. */
export class ScheduledJob {
  readonly plan: Plan
  /** On this instance. */
  readonly runs = { SUCCESS: 0, ERROR: 0 }
  lastExecution: Execution | undefined
  readonly #leases: Leases | undefined
  readonly #logger: Logger
  #isStopped = false
  #waiting: { readonly tick: number; readonly timer: NodeJS.Timeout } | undefined
  #running: { readonly abort: AbortController; readonly ended: Promise<void> } | undefined

  constructor(plan: Plan, leases: Leases | undefined, logger: Logger) {
    this.plan = plan
    this.#leases = leases
    this.#logger = logger.child({ job: plan.job.name })
  }

  /** Undefined while it runs. */
  get nextExecution(): Date | undefined {
    return this.#waiting && this.#dateOf(this.#waiting.tick)
  }

  start(): void {
    const { schedule, initialDelay } = this.plan
    this.#waitFor(schedule.first(schedule.now() + initialDelay))
  }

  /** Ends the schedule, signals a run under way, and resolves when that has ended. */
  async stop(): Promise<void> {
    if (!this.#isStopped && this.#running) {
      this.#logger.info(`Waiting for job '${this.plan.job.name}' to end.`)
    }
    this.#isStopped = true
    clearTimeout(this.#waiting?.timer)
    this.#waiting = undefined
    this.#running?.abort.abort()
    await this.#running?.ended
  }

  #waitFor(tick: number): void {
    if (this.#isStopped || tick === Infinity) return
    const { schedule } = this.plan
    const wake = (): void => (schedule.now() < tick ? this.#waitFor(tick) : this.#begin(tick))
    const wait = Math.min(Math.max(tick - schedule.now(), 0), LONGEST_WAIT_MS)
    this.#waiting = { tick, timer: setTimeout(wake, wait) }
  }

  #begin(tick: number): void {
    this.#waiting = undefined
    const abort = new AbortController()
    // Deferred, so that `#running` is set before any of the job's code can ask for a stop.
    const ended = Promise.resolve().then(async () => {
      await (this.#leases ? this.#runAlone(this.#leases, tick, abort) : this.#run(tick, abort))
      this.#running = undefined
      this.#waitFor(this.plan.schedule.next(tick))
    })
    this.#running = { abort, ended }
  }

  async #runAlone(leases: Leases, tick: number, abort: AbortController): Promise<void> {
    const { job, schedule } = this.plan
    let lease: Lease | undefined
    try {
      lease = await leases.acquire(job.name, tick, abort)
    } catch (error) {
      const reason = reasonOf(error)
      this.#logger.error(`Job '${job.name}' skips a tick: its lease is out of reach (${reason}).`)
      this.#record(new Date(), 'ERROR', error)
    }
    if (!lease) return
    // Even if shutdown has begun meanwhile: no other instance will run this tick now.
    await this.#run(tick, abort)
    await lease.release(schedule.covered(tick))
  }

  async #run(tick: number, { signal }: AbortController): Promise<void> {
    const { job } = this.plan
    const time = new Date()
    this.lastExecution = { time, status: 'STARTED' }
    try {
      await job.run({ signal, scheduledAt: this.#dateOf(tick) })
      this.#record(time, 'SUCCESS')
      this.#logger.debug({ durationMs: Date.now() - time.getTime() }, `Job '${job.name}' ran.`)
    } catch (error) {
      this.#record(time, 'ERROR', error)
      const isAbort = error instanceof Error && error.name === 'AbortError'
      if (isAbort && this.#isStopped) this.#logger.info(`Job '${job.name}' stopped for shutdown.`)
      else this.#logger.error({ err: error }, `Job '${job.name}' failed: ${reasonOf(error)}`)
    }
  }

  #record(time: Date, status: 'SUCCESS' | 'ERROR', error?: unknown): void {
    this.runs[status]++
    this.lastExecution = { time, status }
    if (status === 'SUCCESS') return
    const type = error instanceof Error ? error.name : typeof error
    this.lastExecution = { time, status, exception: { type, message: reasonOf(error) } }
  }

  #dateOf(tick: number): Date {
    const { now } = this.plan.schedule
    return new Date(now === wallClock ? tick : tick + Date.now() - now())
  }
}
