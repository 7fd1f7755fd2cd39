/** Node runs a longer timer at once, so longer limits are cut to this: about 24 days. */
const LONGEST_TIMER = 2 ** 31 - 1

/**
 * Waits for `work`, and rejects with `timedOut()` after `ms` milliseconds. The work is not
 * cancelled; a late failure of it is ignored.
 *
 * @example
 * await withinTime(client.ping(), 2000, () => new Error('No answer within 2s'))
 */
export async function withinTime<T>(
  work: T | PromiseLike<T>,
  ms: number,
  timedOut: () => Error,
): Promise<T> {
  let timer: NodeJS.Timeout | undefined
  const limit = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(timedOut()), Math.min(ms, LONGEST_TIMER))
  })
  try {
    return await Promise.race([work, limit])
  } finally {
    clearTimeout(timer)
  }
}
