import { failure } from '../diagnostics/errors.ts'
import { type LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { withinTime } from '../diagnostics/time-limit.ts'

export interface ShutdownStep {
  /** Such as `destroying bean 'users'`. */
  readonly description: string
  readonly run: (deadline: AbortSignal) => unknown
}

/** What a step gets when those before it have used up the phase. */
const GRACE_MS = 1000

/** Runs steps one after another within one time limit. A failed step does not stop the next. */
export async function runPhase(
  steps: readonly ShutdownStep[],
  limitMs: number,
): Promise<LeavenError[]> {
  const end = performance.now() + limitMs
  const faults: LeavenError[] = []
  for (const { description, run } of steps) {
    const deadline = new AbortController()
    const timeLeft = Math.max(end - performance.now(), Math.min(limitMs, GRACE_MS))
    const work = (async () => run(deadline.signal))()
    try {
      await withinTime(work, timeLeft, () => {
        deadline.abort()
        return new Error(`it did not finish within ${limitMs} ms`)
      })
    } catch (error) {
      const action = deadline.signal.aborted
        ? 'Find what it was waiting for, or raise leaven.lifecycle.timeout-per-shutdown-phase.'
        : 'Fix that step. The others still ran.'
      const message = `Shutdown failed at ${description}: ${maskSecrets(messageOf(error))}`
      faults.push(failure('LEAVEN_SHUTDOWN_FAILED', message, action, error))
    }
  }
  return faults
}
