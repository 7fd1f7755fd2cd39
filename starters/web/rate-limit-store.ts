import { type Token, token } from 'leaven'

/**
 * Counts requests for the rate limit in a place that several instances share. Without such a bean,
 * each instance counts in its own memory. It is injected only while the rate limit is on.
 *
 * @example
 * bean({ provides: RateLimitStore, lazy: true, create: () => ({ increment: countInDatabase }) })
 */
export interface RateLimitStore {
  /**
   * Counts one request, atomically. The first one for a key opens a window of `windowMs`, which
   * later ones do not extend. Gives the count so far, and the time until the window closes.
   */
  increment(
    key: string,
    windowMs: number,
  ): Promise<{ readonly count: number; readonly remainingMs: number }>
}

export const RateLimitStore: Token<RateLimitStore> = token('rateLimitStore')
