// Who may take a lease, and what is written. Version 1 of the fields, which docs/scheduling.md describes.
import type { Reading, StoredLease } from './store.ts'

/** One instance's attempt to run a job: at a tick, or a delay after the end of the last run. */
export interface Bid {
  readonly job: string
  /** Unique to the attempt. */
  readonly holder: string
  readonly tick: number
  readonly delay: number | undefined
  readonly durationMs: number
}

export interface Verdict {
  readonly isHeld: boolean
  /** What to store, if anything. */
  readonly next?: StoredLease
  /** How long a job with a delay still has to wait, where that is known. */
  readonly waitMs?: number
}

export type Rule = (bid: Bid, reading: Reading) => Verdict

/** How far ahead of the store's clock a tick may be taken. One that is further ahead was never due. */
const SLACK_MS = 5000
/** Ends the holder of a released lease: the delay that its last tick was reckoned with. */
const DELAY = /\+(\d+)$/

const REFUSED: Verdict = { isHeld: false }

/** Asking again with the same bid succeeds too, since the first answer may have been lost. */
export const acquire: Rule = (bid, reading) => {
  const { holder, tick, delay, durationMs } = bid
  const { now, lease } = reading
  if (lease && isOwn(bid, lease)) return renew(bid, reading)
  if (lease && lease.expiresAt > now) return heldByAnother(lease, now, durationMs)
  const refusal = delay === undefined ? untimelyTick(tick, reading) : runningDelay(delay, reading)
  const lastTick = delay === undefined ? tick : now
  return refusal ?? { isHeld: true, next: { holder, lastTick, expiresAt: now + durationMs } }
}

export const renew: Rule = (bid, { now, lease }) =>
  lease && isOwn(bid, lease)
    ? { isHeld: true, next: { ...lease, expiresAt: now + bid.durationMs } }
    : REFUSED

export const release: Rule = (bid, { now, lease }) => {
  if (!lease || !isOwn(bid, lease)) return REFUSED
  const next = bid.delay === undefined ? { ...lease, expiresAt: 0 } : resting(lease, now, bid.delay)
  return { isHeld: false, next }
}

function isOwn({ holder }: Bid, lease: StoredLease): boolean {
  return lease.holder === holder && lease.expiresAt > 0
}

/** One that was taken while the store's clock was ahead gets a usual lifetime, which a live holder renews. */
function heldByAnother(lease: StoredLease, now: number, durationMs: number): Verdict {
  const { lastTick, expiresAt } = lease
  const isFromFuture = lastTick > now + SLACK_MS && expiresAt > Math.max(lastTick, now + durationMs)
  return isFromFuture ? { isHeld: false, next: { ...lease, expiresAt: now + durationMs } } : REFUSED
}

function untimelyTick(tick: number, { now, lease }: Reading): Verdict | undefined {
  const horizon = now + SLACK_MS
  const isTaken = lease !== undefined && tick <= lease.lastTick && lease.lastTick <= horizon
  return isTaken || tick > horizon ? REFUSED : undefined
}

function runningDelay(delay: number, { now, lease }: Reading): Verdict | undefined {
  if (!lease) return undefined
  const waitMs = dueAfter(lease, delay) - now
  if (waitMs <= 0) return undefined
  if (waitMs <= delay) return { isHeld: false, waitMs }
  // The last run has ended by now, whatever a clock said. Stored, so that a restart does not begin the wait anew.
  return { isHeld: false, waitMs: delay, next: resting(lease, now, delay) }
}

function dueAfter({ holder, lastTick, expiresAt }: StoredLease, delay: number): number {
  // A run whose holder died has no end to count from, and its work is still to be done.
  if (expiresAt > 0) return expiresAt
  const reckonedWith = Number(DELAY.exec(holder)?.[1] ?? delay)
  return lastTick + 1 - reckonedWith + delay
}

/** The last tick covers the delay, for those instances that go by ticks alone. */
function resting({ holder }: StoredLease, endedAt: number, delay: number): StoredLease {
  const marked = `${holder.replace(DELAY, '')}+${delay}`
  return { holder: marked, lastTick: endedAt + delay - 1, expiresAt: 0 }
}
