import { Ajv, type ErrorObject, type Options, type ValidateFunction } from 'ajv'
import type { FastifyServerOptions } from 'fastify'
import { addFormats } from './formats.ts'
import { mendKeywords } from './keywords.ts'
import { addLinearSupport, checkedOnce, withoutRepeatedWork } from './linear.ts'
import type { Document, Schema } from './normalize.ts'

interface Refinement {
  check(value: unknown): boolean
  error(value: unknown): string
}

export type Compile = (document: Document, schema?: Schema) => ValidateFunction

/** Makes its Ajv at the first schema. There is no meta-schema: it costs more than all routes together. */
export function checker(options: Options, custom: FastifyServerOptions['ajv'] = {}): Compile {
  let ajv: Ajv | undefined
  const prepared = new WeakMap<Document, Document['definitions']>()
  const create = (): Ajv => {
    const own = custom.customOptions
    const created = new Ajv({
      meta: false,
      validateSchema: false,
      addUsedSchema: false,
      strictTypes: false,
      strictTuples: false,
      allowMatchingProperties: true,
      ownProperties: true,
      logger: false,
      ...own,
      code: { optimize: false, process: withoutRepeatedWork, ...own?.code },
      ...options,
    })
    addFormats(created)
    mendKeywords(created)
    addLinearSupport(created)
    created.addKeyword({ keyword: 'refinements', errors: true, post: true, compile: refine })
    for (const entry of custom.plugins ?? []) {
      const [plugin, settings] = [entry].flat() as [(ajv: Ajv, settings: unknown) => void, unknown]
      plugin(created, settings)
    }
    return created
  }
  return (document, schema = document.root) => {
    ajv ??= create()
    if (!prepared.has(document)) prepared.set(document, checkedOnce(ajv, document))
    return ajv.compile({ ...schema, definitions: prepared.get(document) })
  }
}

function refine(refinements: readonly Refinement[]): (value: unknown) => boolean {
  const validate = (value: unknown): boolean => {
    const message = complaint(refinements, value)
    const errors: Partial<ErrorObject>[] = [{ keyword: 'refinements', message, params: {} }]
    if (message !== undefined) Object.assign(validate, { errors })
    return message === undefined
  }
  return validate
}

/** While all faults are collected, a refinement also meets values of a type it was not written for. */
function complaint(refinements: readonly Refinement[], value: unknown): string | undefined {
  try {
    return refinements.find((refinement) => !refinement.check(value))?.error(value)
  } catch {
    return 'is not valid'
  }
}
