/** What is kept for a job. Times are milliseconds since 1970. */
export interface StoredLease {
  readonly holder: string
  readonly lastTick: number
  /** 0 once it is released. */
  readonly expiresAt: number
}

export const valuesOf = (lease: StoredLease | undefined): (string | number)[] =>
  lease ? [lease.holder, lease.lastTick, lease.expiresAt] : []

export interface Reading {
  /** By the store's own clock, on which all instances agree. */
  readonly now: number
  readonly lease: StoredLease | undefined
}

/** Keeps a lease for each job. What the fields mean, and who may change them, is for `rules.ts`. */
export interface LeaseStore {
  /** Completes "keep their leases ...". */
  readonly place: string
  read(job: string): Promise<Reading>
  /** False, and nothing is written, if the lease is no longer the one that was `seen`. */
  replace(job: string, seen: StoredLease | undefined, next: StoredLease): Promise<boolean>
}

/** For an application that has nothing to share. */
export function memoryLeases(): LeaseStore {
  const leases = new Map<string, StoredLease>()
  return {
    place: 'in memory, so every instance runs them; a database or Redis would be shared',
    read: async (job) => ({ now: Date.now(), lease: leases.get(job) }),
    replace: async (job, seen, next) => leases.get(job) === seen && Boolean(leases.set(job, next)),
  }
}
