import type { ErrorObject, ValidateFunction } from 'ajv'
import type { FastifyServerOptions } from 'fastify'
import { isForm } from '../body/form.ts'
import { checker } from './checker.ts'
import { conditionalFields } from './conditions.ts'
import { withOwnDefaults, withRequiredDefaults } from './defaults.ts'
import { MOST_FAULTS } from './field-errors.ts'
import { textConverter } from './from-text.ts'
import { withLowerCaseNames } from './header-names.ts'
import { remembering } from './memory.ts'
import { type Document, hasRecursiveUnion, normalize, type Schema, typesOf } from './normalize.ts'
import { mapDocument, mapParts, repeatingDefinitions } from './parts.ts'
import { type BranchTest, type Projection, projectionOf } from './projection.ts'
import { ifLacking, type Judge, looksFor } from './second-look.ts'

/** What Fastify expects: the value for the handler, or what is wrong. */
export type Validator = (data: unknown) => { value: unknown } | { error: ErrorObject[] }

interface Target {
  readonly schema: unknown
  readonly httpPart?: string
  readonly method?: string | readonly string[]
}

/** In a larger body only the first fault is named, because each takes far more room than its value. */
const MOST_VALUES_TO_LIST = 5000

/** A comma, with the blanks around it. A run of blanks is tried only from its start. */
export const HEADER_LIST: RegExp = /(?:(?<![ \t])[ \t]+)?,[ \t]*/

const validators = new WeakSet<object>()

/** A plugin may have brought its own, which may be asynchronous, throw or have effects. */
export function isOwnValidator(validate: unknown): validate is Validator {
  return validators.has(validate as object)
}

/** Fastify's validator compiler: text is converted, JSON is not, and undeclared fields are dropped. */
export function buildValidator(
  shared: Record<string, unknown>,
  custom?: FastifyServerOptions['ajv'],
): (route: Target) => Validator {
  // Strictness would refuse a default inside a union, where it is only documentation.
  const quick = checker({ useDefaults: true, strictSchema: 'log', logger: strictLogger }, custom)
  const thorough = checker({ useDefaults: true, strictSchema: false, allErrors: true }, custom)
  const branches = checker({ strictSchema: false }, custom)
  const made = new Map<string, Map<unknown, Validator>>()

  function judge(document: Document): Judge {
    const passes = quick(document)
    let explain: ValidateFunction | undefined
    return (data) => {
      if (passes(data)) return undefined
      const first = passes.errors!
      if (!isSmall(data)) return first
      explain ??= hasRecursiveUnion(document) ? passes : thorough(document)
      return explain(data) ? first : explain.errors!.slice(0, MOST_FAULTS)
    }
  }

  function trimmer(document: Document, checked: Document): Projection {
    const testOf: BranchTest = (branch) => {
      let test: ValidateFunction | undefined
      return (value) => (test ??= branches(checked, mapParts(branch, acceptingFiles)))(value)
    }
    const project = projectionOf(document, testOf, undefined, conditionalFields(document, testOf))
    const isRecursive = repeatingDefinitions(document).length > 0
    return isRecursive ? (value) => remembering(() => project(value)) : project
  }

  function compile(schema: unknown, part: string, isPatch: boolean): Validator {
    const normal = normalize(schema, shared, withExactIntegers)
    const document = part === 'headers' ? withLowerCaseNames(normal) : normal
    const forAjv = (given: Document): Document =>
      mapDocument(given, (it) => withOwnDefaults(part === 'body' ? acceptingFiles(it) : it))
    const checked = forAjv(isPatch ? withRequiredDefaults(document) : document)
    const faultsOf = judge(checked)
    // Each further look would convert a value once more.
    const looks = quick.modifies(document) ? undefined : looksFor(checked)
    const faultsAsSent =
      looks?.before && !isPatch
        ? ifLacking(judge(forAjv(withRequiredDefaults(document))))
        : undefined
    const convert = textConverter(document, part === 'headers' ? HEADER_LIST : undefined)
    const project = part === 'headers' ? undefined : trimmer(document, checked)
    const note = `${looks?.hasDefaults ? 'with defaults and ' : ''}without undeclared fields`
    return (data) => {
      const isText = part === 'body' ? isForm(data) : data
      const error =
        (isText ? convert(data as object) : undefined) ?? faultsAsSent?.(data) ?? faultsOf(data)
      if (error) return { error }
      const value = project ? project(data) : data
      const late = looks?.after && faultsOf(value)
      return late
        ? { error: late.map((it) => ({ ...it, message: `${it.message} (${note})` })) }
        : { value }
    }
  }

  function validatorFor(schema: unknown, part: string, isPatch: boolean): Validator {
    const kind = isPatch ? 'patch' : part
    const known = made.get(kind) ?? made.set(kind, new Map()).get(kind)!
    if (!known.has(schema)) known.set(schema, own(compile(schema, part, isPatch)))
    return known.get(schema)!
  }

  return ({ schema, httpPart: part = 'body', method = [] }) => {
    const methods = [method].flat()
    if (part !== 'body' || !methods.includes('PATCH')) return validatorFor(schema, part, false)
    const forPatch = validatorFor(schema, part, true)
    return methods.length > 1
      ? own(byMethod(forPatch, validatorFor(schema, part, false)))
      : forPatch
  }
}

function own(validate: Validator): Validator {
  validators.add(validate)
  return validate
}

/** Fastify shows the request only to a validator that has `schemaEnv`, as those of Ajv do. */
function byMethod(forPatch: Validator, forOthers: Validator): Validator {
  const validate = (data: unknown, context?: { parentData?: { method?: string } }) =>
    (context?.parentData?.method ?? 'PATCH') === 'PATCH' ? forPatch(data) : forOthers(data)
  return Object.assign(validate, { schemaEnv: true })
}

/** `JSON.parse` rounds a larger integer, which would then name another record. */
function withExactIntegers(schema: Schema): Schema {
  const limits = { minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER }
  const types = typesOf(schema)
  return types.includes('integer') && !types.includes('number') ? { ...limits, ...schema } : schema
}

/** A misspelt keyword would check nothing, so it stops start-up. */
const strictLogger = {
  log() {},
  error() {},
  warn(message: unknown) {
    if (/unknown (?:keyword|format)/.test(String(message))) throw new Error(String(message))
  },
}

/** A file is declared as a binary string, as in OpenAPI, and arrives as a `File`. */
function acceptingFiles(part: Schema): Schema {
  return part.format === 'binary' ? { refinements: [IS_FILE, ...(part.refinements ?? [])] } : part
}

const IS_FILE = { check: (value: unknown) => value instanceof Blob, error: () => 'must be a file' }

function isSmall(data: unknown): boolean {
  const values = [data]
  for (const value of values) {
    if (typeof value !== 'object' || value === null) continue
    for (const member of Object.values(value)) {
      if (values.push(member) > MOST_VALUES_TO_LIST) return false
    }
  }
  return true
}
