import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Logger, withinTime } from 'leaven'
import { failure, reasonOf } from '../errors.ts'
import { acquire, type Bid, release, renew, type Rule, type Verdict } from './rules.ts'
import { SharedClock } from './shared-clock.ts'
import type { LeaseStore, Reading } from './store.ts'

export interface Lease {
  /** Never rejects: a lease that cannot be freed expires. */
  release(): Promise<void>
}

const RETRY_MS = 250
const MOST_CONFLICTS = 5
const CLOCK_LIMIT_MS = 1000

/** Takes leases from a store, and keeps them alive while their jobs run. */
export class Leases {
  readonly clock: SharedClock
  readonly durationMs: number
  readonly #store: LeaseStore
  readonly #logger: Logger

  constructor(store: LeaseStore, durationMs: number, logger: Logger) {
    this.clock = new SharedClock(logger)
    this.durationMs = durationMs
    this.#store = store
    this.#logger = logger
  }

  /** Never rejects: every bid sets the clock too. */
  async setClock(job: string): Promise<void> {
    await this.#inTime(this.#read(job), CLOCK_LIMIT_MS).catch(() => {})
  }

  /** No lease if it is not this instance's turn. If the lease is lost later, `abort` is told. */
  async acquire(
    turn: Pick<Bid, 'job' | 'tick' | 'delay'>,
    abort: AbortController,
  ): Promise<{ lease?: Lease; waitMs?: number | undefined }> {
    const { job } = turn
    const holder = `${hostname().slice(0, 100)}:${process.pid}:${randomUUID()}`
    const bid: Bid = { ...turn, holder, durationMs: this.durationMs }
    let askedAt = 0
    const ask = (): Promise<Verdict> => {
      askedAt = performance.now()
      return this.#inTime(this.#apply(acquire, bid))
    }
    // The first attempt may have succeeded unheard, and then nobody else can run the tick.
    const { isHeld, waitMs } = await ask().catch(() => sleep(RETRY_MS).then(ask))
    if (!isHeld) return { waitMs }
    const stopRenewing = this.#keepAlive(bid, askedAt, abort)
    const free = async (): Promise<void> => {
      stopRenewing()
      await this.#inTime(this.#apply(release, bid)).catch((error: unknown) => {
        this.#logger.warn({ job }, `The lease of '${job}' is left to expire: ${reasonOf(error)}`)
      })
    }
    return { lease: { release: free } }
  }

  async #apply(rule: Rule, bid: Bid): Promise<Verdict> {
    for (let conflicts = 0; conflicts < MOST_CONFLICTS; conflicts++) {
      const reading = await this.#read(bid.job)
      const verdict = rule(bid, reading)
      if (!verdict.next || (await this.#store.replace(bid.job, reading.lease, verdict.next)))
        return verdict
    }
    // Others take and free it faster than this instance can ask, so the job is in good hands.
    return { isHeld: false }
  }

  async #read(job: string): Promise<Reading> {
    const began = performance.now()
    const reading = await this.#store.read(job)
    this.clock.compare(reading.now, performance.now() - began)
    return reading
  }

  /** A lease lasts at least from the moment that it was asked for, so expiry is counted from there. */
  #keepAlive(bid: Bid, askedAt: number, abort: AbortController): () => void {
    const { job, durationMs } = bid
    let isOver = false
    let expiry: NodeJS.Timeout | undefined
    let problem = 'the process was too busy to renew it'
    const stop = (): void => {
      isOver = true
      clearTimeout(expiry)
      clearInterval(renewal)
    }
    const lose = (reason: string): void => {
      stop()
      const error = failure(
        'LEAVEN_LEASE_LOST',
        `Job '${job}' lost its lease, and another instance may run it: ${reason}.`,
        'Check the database or Redis, or raise leaven.scheduling.lease.duration.',
      )
      this.#logger.error({ job }, error.message)
      abort.abort(error)
    }
    const heldSince = (time: number): void => {
      clearTimeout(expiry)
      expiry = setTimeout(() => lose(problem), time + durationMs - performance.now()).unref()
    }
    const extend = async (): Promise<void> => {
      const began = performance.now()
      try {
        const { isHeld } = await this.#inTime(this.#apply(renew, bid))
        if (isOver) return
        if (isHeld) heldSince(began)
        else lose('it had expired')
      } catch (error) {
        problem = reasonOf(error)
      }
    }
    const renewal = setInterval(() => void extend(), durationMs / 3).unref()
    heldSince(askedAt)
    return stop
  }

  #inTime<T>(work: Promise<T>, limit = Math.ceil(this.durationMs / 2)): Promise<T> {
    return withinTime(work, limit, () => new Error(`no answer within ${limit} ms`))
  }
}
