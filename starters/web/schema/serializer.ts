import { failure } from '../errors.ts'
import { checker } from './checker.ts'
import { fieldErrors } from './field-errors.ts'
import {
  branchesOf,
  conjuncts,
  type Document,
  jsonTypeOf,
  normalize,
  type Schema,
  typesOf,
} from './normalize.ts'
import { projectionOf } from './projection.ts'

interface Response {
  readonly schema: unknown
  readonly method?: string
  readonly url?: string
}

/** Fastify's serializer compiler: it drops undeclared fields, and never converts a value. */
export function buildSerializer(
  shared: Record<string, unknown>,
  isChecked: boolean,
): (response: Response) => (data: unknown) => string {
  const compile = checker({ allErrors: true, strictSchema: false })
  return ({ schema, method, url }) => {
    const document = normalize(schema, shared)
    const project = projectionOf(document, (branch) => resemblance(document, branch))
    let passes: ReturnType<typeof compile> | undefined
    const broken = (reason: string, cause?: unknown): Error =>
      failure(
        'LEAVEN_RESPONSE_INVALID',
        `The response of ${method} ${url} breaks its schema: ${reason}.`,
        "Correct what the handler returns, or the route's response schema.",
        cause,
      )
    return (data) => {
      let text: string
      try {
        text = JSON.stringify(project(data))
      } catch (error) {
        throw broken(error instanceof Error ? error.message : String(error), error)
      }
      if (!isChecked || (passes ??= compile(document))(JSON.parse(text))) return text
      const faults = fieldErrors(passes.errors!.slice(0, 20))
      throw broken(faults.map(({ field, message }) => `${field || 'it'} ${message}`).join('; '))
    }
  }
}

/**
 * A handler's value has dates and surplus fields, so it cannot be validated as it is. It belongs to
 * a branch if it has the required fields, and its own fields have the right types and constants.
 */
function resemblance(document: Document, branch: Schema): (value: unknown) => boolean {
  const schemas = conjuncts(document, [branch])
  const required = schemas.flatMap((it) => it.required ?? [])
  const fields = schemas
    .flatMap(({ properties = {} }) => Object.entries(properties))
    .map(([name, schema]) => ({ name, fits: shallowFit(document, schema) }))
  const unions = schemas
    .filter((it) => it.anyOf ?? it.oneOf)
    .map((it) => branchesOf(it).map((member) => resemblance(document, member)))
  return (value) => {
    const object = value as Record<string, unknown>
    return (
      required.every((name) => object[name] !== undefined) &&
      fields.every(({ name, fits }) => object[name] === undefined || fits(object[name])) &&
      unions.every((members) => members.some((resembles) => resembles(value)))
    )
  }
}

function shallowFit(document: Document, schema: Schema): (value: unknown) => boolean {
  const tests = conjuncts(document, [schema]).map((it): ((value: unknown) => boolean) => {
    const members = (it.anyOf ?? it.oneOf)?.map((member) => shallowFit(document, member))
    if (members) return (value) => members.some((fits) => fits(value))
    const literals = 'const' in it ? [it.const] : it.enum
    if (literals) return (value) => literals.includes(value)
    const types = typesOf(it).map((type) => (type === 'integer' ? 'number' : type))
    return (value) =>
      types.length === 0 || types.includes(value instanceof Date ? 'string' : jsonTypeOf(value))
  })
  return (value) => tests.every((fits) => fits(value))
}
