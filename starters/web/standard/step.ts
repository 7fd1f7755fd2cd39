import type { ErrorObject } from 'ajv'
import type { FastifyRequest, preValidationAsyncHookHandler, RouteOptions } from 'fastify'
import { PARTS, type PartName } from '../parts.ts'
import { isStandard } from './schema.ts'
import { standardValidator, type Verdict } from './validator.ts'

/** The faults of each part that a Standard Schema has refused, by the error that reports the first. */
export const faultsByPart: WeakMap<object, ReadonlyMap<PartName, ErrorObject[]>> = new WeakMap()

/**
 * Checks the parts of a request that have a Standard Schema. This is a hook, because Fastify takes
 * neither a value nor a list of faults from a validator that is asynchronous.
 */
export function standardStep(
  route: RouteOptions,
  method: string,
  format: RouteOptions['schemaErrorFormatter'],
): preValidationAsyncHookHandler | undefined {
  const checks = PARTS.flatMap(({ part, field }) => {
    const schema = route.schema?.[part]
    return isStandard(schema)
      ? { part, field, validate: standardValidator(schema, part, [method]) }
      : []
  })
  if (checks.length === 0) return undefined

  return async (request) => {
    const faults = new Map<PartName, ErrorObject[]>()
    for (const { part, field, validate } of checks) {
      let verdict: Verdict = await validate(request[field])
      // A missing body passes for null, as it does with a JSON Schema.
      if ('error' in verdict && request[field] === undefined) verdict = await validate(null)
      if ('error' in verdict) faults.set(part, verdict.error)
      else (request as Record<typeof field, unknown>)[field] = verdict.value
    }
    const [first] = faults
    if (!first) return
    const error = validationError(...first, format)
    faultsByPart.set(error, faults)
    if (!route.attachValidation) throw error
    request.validationError = error
  }
}

/** The same as Fastify's, for the error handlers and plugins that read it. */
function validationError(
  part: PartName,
  validation: ErrorObject[],
  format: RouteOptions['schemaErrorFormatter'],
): NonNullable<FastifyRequest['validationError']> {
  const said = validation.map(({ instancePath, message }) => `${part}${instancePath} ${message}`)
  const error = format?.(validation, part) ?? new Error(said.join(', '))
  const { statusCode = 400, code = 'FST_ERR_VALIDATION' } = error as {
    statusCode?: number
    code?: string
  }
  return Object.assign(error, { statusCode, code, validation, validationContext: part })
}
