import type { ErrorObject } from 'ajv'
import { isForm } from '../body/form.ts'
import { failure } from '../errors.ts'
import { unfoldBrackets } from '../schema/brackets.ts'
import { textConverter } from '../schema/from-text.ts'
import { alternatives, type Document, normalize, type Schema } from '../schema/normalize.ts'
import { projectionOf } from '../schema/projection.ts'
import { deepResemblance, resemblance } from '../schema/resemblance.ts'
import { Unsendable } from '../schema/unsendable.ts'
import { HEADER_LIST } from '../schema/validator.ts'
import { faultsOf } from './faults.ts'
import { lenientForm, libraryOf } from './forms.ts'
import { defaultsRemover } from './patch.ts'
import type { Outcome, StandardSchema } from './schema.ts'

export type Verdict = { readonly value: unknown } | { readonly error: ErrorObject[] }
export type StandardValidator = (data: unknown) => Verdict | Promise<Verdict>

/** Checks one part of a request by the same rules as a JSON Schema would, as far as its form tells. */
export function standardValidator(
  schema: StandardSchema,
  part: string,
  methods: readonly string[],
  mayWait = true,
): StandardValidator {
  const library = libraryOf(schema)
  const form = lenientForm(schema, 'input', 'read')
  const document = form && normalize(form, {})
  const convert = document
    ? textConverter(document, part === 'headers' ? HEADER_LIST : undefined)
    : addUnfolded
  const trims = form && part !== 'headers' && library.keepsUndeclared
  const trim = trims ? trimmer(form) : undefined
  const restore = part === 'body' && methods.includes('PATCH') ? defaultsRemover(schema) : undefined

  return (given) => {
    // Fastify's query has a prototype of its own, and a library may take only plain objects.
    const fields = part === 'body' ? given : { ...(given as object) }
    const data = part === 'headers' ? headersFor(document, fields as Fields) : fields
    const unreadable = (part !== 'body' || isForm(data)) && convert(data as Fields)
    if (unreadable) return { error: unreadable }
    const sent = trim ? trim(data) : data
    const judge = (outcome: Outcome): Verdict => {
      const verdict = outcome.issues
        ? { error: faultsOf(outcome.issues) }
        : { value: restore ? restore(outcome.value, sent) : outcome.value }
      return part === 'headers' ? inLowerCase(verdict) : verdict
    }
    const outcome =
      (mayWait && library.validate?.(schema, sent)) || schema['~standard'].validate(sent)
    return 'then' in outcome ? Promise.resolve(outcome).then(judge) : judge(outcome)
  }
}

/** For plain Fastify routes. Fastify would take a promise for a success, whatever it holds. */
export function synchronousValidator(
  schema: StandardSchema,
  part: string,
  methods: readonly string[],
): (data: unknown) => Verdict {
  const validate = standardValidator(schema, part, methods, false)
  const check = (data: unknown): Verdict => {
    const verdict = validate(data)
    if (!(verdict instanceof Promise)) return verdict
    verdict.catch(() => {})
    throw failure(
      'LEAVEN_ROUTE_INVALID',
      `The schema of the ${part} is asynchronous, and a plain Fastify route cannot wait for it.`,
      'Declare the route in a controller, or make that check in the handler.',
    )
  }
  return (data) => {
    const verdict = check(data)
    // Fastify has turned a missing body into null.
    return 'error' in verdict && data === null ? check(undefined) : verdict
  }
}

type Fields = Record<string, unknown>

/** Without a form, nothing tells whether `page[size]` is a name or a path, so it is given as both. */
function addUnfolded(fields: Fields): ErrorObject[] | undefined {
  const sent = { ...fields }
  const faults = unfoldBrackets(fields)
  Object.assign(fields, sent)
  return faults
}

/** Removes undeclared fields before the validator runs. Whatever it would refuse is left for it. */
function trimmer(form: object): (data: unknown) => unknown {
  const leavingSurplus = (part: Schema): Schema =>
    part.additionalProperties === false ? { ...part, additionalProperties: {} } : part
  const document = normalize(form, {}, leavingSurplus)
  const project = projectionOf(
    document,
    (branch) => resemblance(document, branch),
    (branch) => deepResemblance(document, branch),
  )
  return (data) => {
    try {
      return project(data)
    } catch (error) {
      if (error instanceof Unsendable) return data
      throw error
    }
  }
}

/** A schema may name a header in any case, and Node has them in lower case. */
function headersFor(document: Document | undefined, headers: Fields): Fields {
  const lower = (name: string | symbol): string => String(name).toLowerCase()
  if (!document) {
    return new Proxy(headers, {
      has: (it, name) => name in it || lower(name) in it,
      get: (it, name): unknown => Reflect.get(it, name in it ? name : lower(name)),
    })
  }
  for (const { properties = {} } of alternatives(document, [document.root])) {
    for (const name of Object.keys(properties)) {
      if (name === lower(name) || !Object.hasOwn(headers, lower(name))) continue
      headers[name] = headers[lower(name)]
      delete headers[lower(name)]
    }
  }
  return headers
}

function inLowerCase(verdict: Verdict): Verdict {
  if ('error' in verdict) {
    return {
      error: verdict.error.map((it) => ({ ...it, instancePath: it.instancePath.toLowerCase() })),
    }
  }
  const entries = Object.entries(verdict.value ?? {})
  return { value: Object.fromEntries(entries.map(([name, it]) => [name.toLowerCase(), it])) }
}
