import type { Logger } from 'leaven'
import { reasonOf } from './errors.ts'
import type { Leases } from './leases/leases.ts'
import type { Plan } from './plan.ts'

/** In the shape of Spring Boot's actuator. */
export interface Execution {
  readonly time: Date
  readonly status: 'STARTED' | 'SUCCESS' | 'ERROR'
  readonly exception?: { readonly type: string; readonly message: string }
}

/** A long wait is cut into pieces: timers overflow, and the wall clock may be set meanwhile. */
const LONGEST_WAIT_MS = 60_000
/** A clock that loses more than this during a wait has been set back. */
const SET_BACK_MS = 1000

const steadyClock = (): number => Math.floor(performance.timeOrigin + performance.now())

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
    const notBefore = steadyClock() + initialDelay
    this.#waitFor((now) => schedule.first(now + Math.max(0, notBefore - steadyClock())))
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

  /** `choose` gives the tick for a time. It is asked again if the clock turns out to have been ahead. */
  #waitFor(choose: (now: number) => number, tick = choose(this.#now())): void {
    if (this.#isStopped || tick === Infinity) return
    const lead = (): number => this.#now() - steadyClock()
    const leadBefore = lead()
    const wake = (): void => {
      if (this.#now() >= tick) this.#begin(tick)
      else this.#waitFor(choose, lead() < leadBefore - SET_BACK_MS ? undefined : tick)
    }
    const wait = Math.min(Math.max(tick - this.#now(), 0), LONGEST_WAIT_MS)
    this.#waiting = { tick, timer: setTimeout(wake, wait) }
  }

  #begin(tick: number): void {
    this.#waiting = undefined
    const abort = new AbortController()
    // Deferred, so that `#running` is set before any of the job's code can ask for a stop.
    const ended = Promise.resolve().then(async () => {
      let waitMs: number | undefined
      if (this.#leases) waitMs = await this.#runAlone(this.#leases, tick, abort)
      else await this.#run(this.#dateOf(tick), abort)
      this.#running = undefined
      this.#waitFor((now) => (waitMs === undefined ? this.#after(tick, now) : now + waitMs))
    })
    this.#running = { abort, ended }
  }

  /** If `tick` is still to come, the clock was ahead, and the ticks before it must not be lost. */
  #after(tick: number, now: number): number {
    const { schedule } = this.plan
    if (tick <= now) return schedule.next(tick, now)
    const first = schedule.first(now)
    // A lease knows whether the tick was run. Without one, it was.
    return first === tick && !this.#leases ? schedule.next(tick, now) : first
  }

  /** Resolves to the time after which to ask again, if that is not for the schedule to say. */
  async #runAlone(
    leases: Leases,
    tick: number,
    abort: AbortController,
  ): Promise<number | undefined> {
    const { job, schedule } = this.plan
    const { delay } = schedule
    try {
      const { lease, waitMs } = await leases.acquire({ job: job.name, tick, delay }, abort)
      if (!lease) return waitMs
      // Even if shutdown has begun meanwhile: no other instance will run this tick now.
      await this.#run(delay === undefined ? this.#dateOf(tick) : new Date(), abort)
      await lease.release()
      return undefined
    } catch (error) {
      const reason = reasonOf(error)
      this.#logger.error(`Job '${job.name}' skips a tick: its lease is out of reach (${reason}).`)
      this.#record(new Date(), 'ERROR', error)
      return delay === undefined ? undefined : Math.min(delay, leases.durationMs)
    }
  }

  async #run(scheduledAt: Date, { signal }: AbortController): Promise<void> {
    const { job } = this.plan
    const time = new Date()
    this.lastExecution = { time, status: 'STARTED' }
    try {
      await job.run({ signal, scheduledAt })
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

  #now(): number {
    if (this.plan.schedule.clock === 'steady') return steadyClock()
    return this.#leases?.clock.now() ?? Date.now()
  }

  #dateOf(tick: number): Date {
    return new Date(this.plan.schedule.clock === 'wall' ? tick : tick + Date.now() - steadyClock())
  }
}
