import type { ErrorObject } from 'ajv'
import type { FieldError } from '../error-handler.ts'
import { stepsOf } from './references.ts'

type Fault = Pick<ErrorObject, 'keyword' | 'instancePath' | 'params' | 'message'>

/** More than a client is told, since several may concern one field. */
export const MOST_FAULTS = 1000

/** A longer name is cut in a fault, or many faults below it would each repeat it. */
const LONGEST_NAME = 200

/** A fault in the form of Ajv's. */
export function faultAt(path: readonly (string | number)[], message: string): ErrorObject {
  const instancePath = path.map((step) => `/${pointerStep(String(step))}`).join('')
  return { keyword: 'text', instancePath, schemaPath: '#', params: {}, message }
}

export function pointerStep(name: string): string {
  const shown = name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name
  return shown.replaceAll('~', '~0').replaceAll('/', '~1')
}

/** Ajv's findings, with one entry for each field. */
export function fieldErrors(faults: readonly Partial<Fault>[]): Omit<FieldError, 'in'>[] {
  const byField = new Map<string, Fault[]>()
  for (const given of faults.slice(0, MOST_FAULTS)) {
    // A plugin's own validator may give no more than a message.
    const fault = { keyword: '', instancePath: '', params: {}, ...given }
    const field = fieldOf(fault)
    if (fault.keyword !== 'if' && !byField.get(field)?.push(fault)) byField.set(field, [fault])
  }
  return [...byField].flatMap(([field, own]) => {
    const causes = own.filter((fault) => !isUnion(fault))
    // The faults of a union's branches are listed under their own fields.
    if (causes.length === 0 && byField.size > 1 && !own[0]!.params.passingSchemas) return []
    const hasChoice = own.some(isUnion)
    const shown = causes.length === 0 ? own : hasChoice ? telling(causes) : causes
    const messages = [...new Set(shown.map(messageOf))]
    return { field, message: messages.join(hasChoice ? ', or ' : ', and ') }
  })
}

function isUnion({ keyword }: Fault): boolean {
  return keyword === 'anyOf' || keyword === 'oneOf'
}

/** Next to `must be "red"`, `must be string` says nothing. */
function telling(faults: readonly Fault[]): Fault[] {
  const literalTypes = new Set<unknown>(faults.map(({ params }) => typeof params.allowedValue))
  return faults.filter(
    ({ keyword, params }) => keyword !== 'type' || !literalTypes.has(params.type),
  )
}

function fieldOf({ instancePath, params }: Fault): string {
  const named = (params.missingProperty ?? params.additionalProperty ?? []) as string | []
  const steps = [stepsOf(instancePath), named].flat()
  return steps
    .map((step, at) => (/^\d+$/.test(step) ? `[${step}]` : at ? `.${step}` : step))
    .join('')
}

function messageOf({ keyword, params, message = 'is not valid' }: Fault): string {
  const quoted = (value: unknown): string => JSON.stringify(value)
  if (keyword === 'required') return 'is required'
  if (keyword === 'additionalProperties') return 'is not allowed'
  if (keyword === 'pattern' && params.pattern === '\\S') return 'must not be blank'
  if (keyword === 'const') return `must be ${quoted(params.allowedValue)}`
  if (keyword !== 'enum') return message
  return `must be one of ${(params.allowedValues as unknown[]).map(quoted).join(', ')}`
}
