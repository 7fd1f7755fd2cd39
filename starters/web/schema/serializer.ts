import type { ErrorObject } from 'ajv'
import type { Logger } from 'leaven'
import { failure } from '../errors.ts'
import { filteringForm } from '../standard/forms.ts'
import { isStandard } from '../standard/schema.ts'
import { checker } from './checker.ts'
import { faultAt, fieldErrors } from './field-errors.ts'
import { jsonText } from './json-text.ts'
import { type Document, hasRecursiveUnion, normalize } from './normalize.ts'
import { forOutput, withoutLibraryChecks } from './output-forms.ts'
import { projectionOf } from './projection.ts'
import { deepResemblance, resemblance } from './resemblance.ts'
import { checkKeywords } from './stray-keywords.ts'
import { Unsendable } from './unsendable.ts'

interface Response {
  readonly schema: unknown
  readonly method?: string
  readonly url?: string
}

type Serializer = (data: unknown) => string

/** Stands for the schema of a response that has none. Fastify would use `JSON.stringify` for it. */
export const UNDECLARED: object = Object.freeze({})

/** Fastify's serializer compiler: it drops undeclared fields, and never converts a value to fit. */
export function buildSerializer(
  shared: Record<string, unknown>,
  isChecked: boolean,
  logger: Pick<Logger, 'warn'>,
): (response: Response) => Serializer {
  const quick = checker({ strictSchema: false })
  const thorough = checker({ allErrors: true, strictSchema: false })
  const documents = new Map<unknown, Document>()

  function documentOf(schema: unknown, subject: string): Document {
    if (isStandard(schema)) {
      return normalize(filteringForm(schema), shared, (it) => forOutput(withoutLibraryChecks(it)))
    }
    return normalize(schema, shared, (part) => {
      checkKeywords(part, (fault) => logger.warn(`${subject} has an ${fault}, which does nothing.`))
      return forOutput(part)
    })
  }

  return ({ schema, method, url }) => {
    const subject = `The response of ${method} ${url}`
    if (schema === UNDECLARED) return explained(subject, (data) => jsonText(data, isChecked))
    const document =
      documents.get(schema) ?? documentOf(schema, `The response schema of ${method} ${url}`)
    documents.set(schema, document)
    const project = projectionOf(
      document,
      (branch) => resemblance(document, branch),
      (branch) => deepResemblance(document, branch),
    )
    const write = explained(subject, (data) => jsonText(project(data), isChecked))
    if (!isChecked) return write
    let passes: ReturnType<typeof quick> | undefined
    return (data) => {
      const text = write(data)
      passes ??= (hasRecursiveUnion(document) ? quick : thorough)(document)
      if (passes(JSON.parse(text))) return text
      throw invalid(`${subject} breaks its schema: ${named(passes.errors!.slice(0, 20))}.`)
    }
  }
}

function explained(subject: string, write: Serializer): Serializer {
  return (data) => {
    try {
      return write(data)
    } catch (error) {
      if (error instanceof Unsendable) {
        throw invalid(`${subject} cannot be sent: ${named([faultAt(error.steps, error.message)])}.`)
      }
      const reason = error instanceof Error ? error.message : String(error)
      throw invalid(`${subject} cannot be sent: ${reason}.`, error)
    }
  }
}

function named(faults: ErrorObject[]): string {
  return fieldErrors(faults)
    .map(({ field, message }) => `${field || 'it'} ${message}`)
    .join('; ')
}

function invalid(message: string, cause?: unknown): Error {
  const action = "Correct what the handler returns, or the route's response schema."
  return failure('LEAVEN_RESPONSE_INVALID', message, action, cause)
}
