import { inspect } from 'node:util'
import { catalogue, maskSecrets } from 'leaven'

export const failure = catalogue({
  LEAVEN_JOB_INVALID: "A job's name, schedule or time zone cannot be used.",
  LEAVEN_LEASE_STORE_UNAVAILABLE: 'Exclusive jobs have no place for their leases.',
  LEAVEN_LEASE_LOST:
    'An exclusive job could not renew its lease, so another instance may run it. It is the reason of the signal.',
})

/** The text of anything that can be thrown, fit to be shown. */
export function reasonOf(error: unknown): string {
  if (error instanceof Error) return maskSecrets(error.message)
  return maskSecrets(typeof error === 'string' ? error : inspect(error))
}
