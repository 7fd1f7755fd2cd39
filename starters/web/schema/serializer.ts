import type { Logger } from 'leaven'
import { failure } from '../errors.ts'
import { checker } from './checker.ts'
import { fieldErrors } from './field-errors.ts'
import { jsonText } from './json-text.ts'
import { hasRecursiveUnion, normalize } from './normalize.ts'
import { projectionOf } from './projection.ts'
import { deepResemblance, resemblance } from './resemblance.ts'
import { Unsendable } from './unsendable.ts'

interface Response {
  readonly schema: unknown
  readonly method?: string
  readonly url?: string
}

/** Fastify's serializer compiler: it drops undeclared fields, and never converts a value. */
export function buildSerializer(
  shared: Record<string, unknown>,
  isChecked: boolean,
  _logger: Pick<Logger, 'warn'>,
): (response: Response) => (data: unknown) => string {
  const quick = checker({ strictSchema: false })
  const thorough = checker({ allErrors: true, strictSchema: false })
  return ({ schema, method, url }) => {
    const document = normalize(schema, shared)
    const project = projectionOf(
      document,
      (branch) => resemblance(document, branch),
      (branch) => deepResemblance(document, branch),
    )
    const compile = () => (hasRecursiveUnion(document) ? quick : thorough)(document)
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
        text = jsonText(project(data), isChecked)
      } catch (error) {
        if (error instanceof Unsendable)
          throw broken(`${error.steps.join('.') || 'it'} ${error.message}`)
        throw broken(error instanceof Error ? error.message : String(error), error)
      }
      if (!isChecked || (passes ??= compile())(JSON.parse(text))) return text
      const faults = fieldErrors(passes.errors!.slice(0, 20))
      throw broken(faults.map(({ field, message }) => `${field || 'it'} ${message}`).join('; '))
    }
  }
}
