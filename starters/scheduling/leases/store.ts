/** One instance's attempt at one tick of a job. */
export interface Bid {
  readonly job: string
  /** Unique to the attempt. */
  readonly holder: string
  readonly tick: number
  readonly durationMs: number
}

/**
 * Keeps, for each job, who holds it until when, and the last tick that was taken. Expiry goes by
 * the store's own clock, so the instances' clocks need not agree on it.
 */
export interface LeaseStore {
  /** Completes "keep their leases ...". */
  readonly place: string
  /**
   * Succeeds if the lease is free and the tick is later than the last. Asking again with the same
   * bid succeeds too, since the first answer may have been lost.
   */
  acquire(bid: Bid): Promise<boolean>
  /** False if another has taken the lease since. */
  renew(bid: Bid): Promise<boolean>
  /** Frees the lease, and marks the ticks up to `lastTick` as taken. */
  release(bid: Bid, lastTick: number): Promise<unknown>
}

/** For an application that has nothing to share: it is the only instance, and wins every tick. */
export const memoryLeases: LeaseStore = {
  place: 'in memory, so every instance runs them; a database or Redis would be shared',
  acquire: async () => true,
  renew: async () => true,
  release: async () => {},
}
