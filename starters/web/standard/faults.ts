import type { ErrorObject } from 'ajv'
import { faultAt } from '../schema/field-errors.ts'
import type { Issue } from './schema.ts'

const MOST_ISSUES = 1000
const LONGEST_MESSAGE = 500

/** The libraries' own words for a missing field and a surplus one. An application's are kept. */
const MISSING = /received undefined$|\(was missing\)$|^Required$/
const SURPLUS = /^must be removed$|^Invalid key: Expected never /
/** Where Valibot and ArkType quote the value, which may be a password. */
const ECHO = /(?: but received |: Received | \(was )".*$/s

/** A validator's issues in the shape of Ajv's, which is what Fastify and its plugins expect. */
export function faultsOf(issues: readonly Issue[]): ErrorObject[] {
  return issues.slice(0, MOST_ISSUES).flatMap(({ message, path = [], keys }) => {
    const steps = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step))
    if (keys && message.startsWith('Unrecognized key')) {
      return keys.slice(0, MOST_ISSUES).map((key) => faultAt([...steps, key], 'is not allowed'))
    }
    if (MISSING.test(message)) return faultAt(steps, 'is required')
    if (SURPLUS.test(message)) return faultAt(steps, 'is not allowed')
    return faultAt(steps, message.replace(ECHO, '').slice(0, LONGEST_MESSAGE))
  })
}
