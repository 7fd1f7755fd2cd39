import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Logger, withinTime } from 'leaven'
import { failure, reasonOf } from '../errors.ts'
import type { Bid, LeaseStore } from './store.ts'

export interface Lease {
  /** Never rejects: a lease that cannot be freed expires. */
  release(lastTick: number): Promise<void>
}

const RETRY_MS = 250

/** Takes leases from a store, and keeps them alive while their jobs run. */
export class Leases {
  readonly #store: LeaseStore
  readonly #durationMs: number
  readonly #logger: Logger

  constructor(store: LeaseStore, durationMs: number, logger: Logger) {
    this.#store = store
    this.#durationMs = durationMs
    this.#logger = logger
  }

  /** Undefined if the tick is another instance's. If the lease is lost later, `abort` is told. */
  async acquire(job: string, tick: number, abort: AbortController): Promise<Lease | undefined> {
    const holder = `${hostname().slice(0, 100)}:${process.pid}:${randomUUID()}`
    const bid: Bid = { job, holder, tick, durationMs: this.#durationMs }
    let askedAt = 0
    const ask = (): Promise<boolean> => {
      askedAt = performance.now()
      return this.#inTime(this.#store.acquire(bid))
    }
    // The first attempt may have succeeded unheard, and then nobody else can run the tick.
    const isWon = await ask().catch(() => sleep(RETRY_MS).then(ask))
    if (!isWon) return undefined
    const stopRenewing = this.#keepAlive(bid, askedAt, abort)
    return {
      release: async (lastTick) => {
        stopRenewing()
        await this.#inTime(this.#store.release(bid, lastTick)).catch((error: unknown) => {
          this.#logger.warn({ job }, `The lease of '${job}' is left to expire: ${reasonOf(error)}`)
        })
      },
    }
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
    const renew = async (): Promise<void> => {
      const began = performance.now()
      try {
        const isHeld = await this.#inTime(this.#store.renew(bid))
        if (isOver) return
        if (isHeld) heldSince(began)
        else lose('it had expired')
      } catch (error) {
        problem = reasonOf(error)
      }
    }
    const renewal = setInterval(() => void renew(), durationMs / 3).unref()
    heldSince(askedAt)
    return stop
  }

  #inTime<T>(work: Promise<T>): Promise<T> {
    const limit = Math.ceil(this.#durationMs / 2)
    return withinTime(work, limit, () => new Error(`no answer within ${limit} ms`))
  }
}
