import {
  Ajv,
  type ErrorObject,
  type FuncKeywordDefinition,
  type Options,
  type ValidateFunction,
} from 'ajv'
import type { FastifyServerOptions } from 'fastify'
import { addFormats } from './formats.ts'
import { mendKeywords } from './keywords.ts'
import { addLinearSupport, checkedOnce, withoutRepeatedWork } from './linear.ts'
import type { Document, Schema } from './normalize.ts'
import { allPartsOf } from './parts.ts'

interface Refinement {
  check(value: unknown): boolean
  error(value: unknown): string
}

export interface Compile {
  (document: Document, schema?: Schema): ValidateFunction
  /** Whether a keyword of the application's own changes the values of this document. */
  modifies(document: Document): boolean
}

/** Makes its Ajv at the first schema. There is no meta-schema: it costs more than all routes together. */
export function checker(options: Options, custom: FastifyServerOptions['ajv'] = {}): Compile {
  let ajv: Ajv | undefined
  const prepared = new WeakMap<Document, Document['definitions']>()
  const create = (): Ajv => {
    const own = custom.customOptions
    const ownProcess = own?.code?.process ?? ((code: string) => code)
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
      code: {
        optimize: false,
        ...own?.code,
        process: (code, env) => ownProcess(withoutRepeatedWork(code), env),
      },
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
  const compile = (document: Document, schema = document.root): ValidateFunction => {
    ajv ??= create()
    if (!prepared.has(document)) prepared.set(document, checkedOnce(ajv, document))
    return ajv.compile({ ...schema, definitions: prepared.get(document) })
  }
  const isModifying = (keyword: string): boolean =>
    Boolean(((ajv ??= create()).getKeyword(keyword) as FuncKeywordDefinition).modifying)
  const modifies = (document: Document): boolean =>
    allPartsOf(document).some((part) => Object.keys(part).some(isModifying))
  return Object.assign(compile, { modifies })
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
