import { Ajv, type ErrorObject, type Options, type ValidateFunction } from 'ajv'
import formats from 'ajv-formats'
import type { FastifyServerOptions } from 'fastify'
import type { Document, Schema } from './normalize.ts'

interface Refinement {
  check(value: unknown): boolean
  error(value: unknown): string
}

export type Compile = (document: Document, schema?: Schema) => ValidateFunction

/** Makes its Ajv at the first schema. There is no meta-schema: it costs more than all routes together. */
export function checker(options: Options, custom: FastifyServerOptions['ajv'] = {}): Compile {
  let ajv: Ajv | undefined
  const create = (): Ajv => {
    const created = new Ajv({
      meta: false,
      validateSchema: false,
      addUsedSchema: false,
      strictTypes: false,
      strictTuples: false,
      allowMatchingProperties: true,
      ownProperties: true,
      logger: false,
      code: { optimize: false },
      ...(custom.customOptions as Options),
      ...options,
    })
    formats.default(created)
    created.addKeyword({ keyword: 'refinements', errors: true, post: true, compile: refine })
    for (const entry of custom.plugins ?? []) {
      const [plugin, settings] = [entry].flat() as [(ajv: Ajv, settings: unknown) => void, unknown]
      plugin(created, settings)
    }
    return created
  }
  return ({ root, definitions }, schema = root) =>
    (ajv ??= create()).compile({ ...schema, definitions })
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
