import type { Ajv, ErrorObject } from 'ajv'
import formats from 'ajv-formats'
import { envSchema } from 'env-schema'
import LeanAjv from './lean-ajv.ts'
import type { Schema } from './schema.ts'

/** A converted value, waiting for the constraints of its schema to be checked. */
export interface Check {
  readonly schema: Schema
  readonly value: unknown
  /** Called with a text that completes "it must ...". */
  readonly fail: (message: string) => void
}

/** Types, enums and required fields are not here: conversion has settled them. */
const KEYWORDS = new Set(
  (
    'minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength pattern ' +
    'format minItems maxItems uniqueItems contains minProperties maxProperties propertyNames ' +
    'dependencies not if then else'
  ).split(' '),
)

/** It neither coerces nor fills in: values reach it converted and complete. */
export const ajv: Ajv = new LeanAjv({ allErrors: true, addUsedSchema: false, strictTypes: false })
formats.default(ajv, { keywords: false })

const compiled = new Map<string, object>()

/**
 * Checks all values in one call of env-schema. Values with equal constraints share a list, so the
 * compiled schema stays small however many properties there are.
 */
export function checkConstraints(checks: readonly Check[]): void {
  const lists = new Map<string, Check[]>()
  for (const check of checks) {
    checkRefinements(check)
    const constraints = constraintsOf(check.schema)
    if (!constraints) continue
    const signature = JSON.stringify(constraints)
    if (!lists.has(signature)) lists.set(signature, [])
    lists.get(signature)!.push(check)
  }
  if (lists.size === 0) return

  const members = [...lists.keys()].map((items, index) => `"${index}":{"items":${items}}`)
  const text = `{"type":"object","properties":{${members.join()}}}`
  if (!compiled.has(text)) compiled.set(text, JSON.parse(text) as object)
  const ordered = [...lists.values()]
  const data = Object.fromEntries(ordered.map((list, index) => [index, list.map((it) => it.value)]))
  try {
    envSchema({ schema: compiled.get(text)!, data, env: false, ajv })
  } catch (error) {
    const { errors } = error as { errors?: ErrorObject[] }
    if (!errors) throw error
    for (const { instancePath, message = 'be valid', keyword } of errors) {
      const [, list, item] = instancePath.split('/').map(Number)
      if (keyword !== 'if') ordered[list!]![item!]!.fail(message.replace(/^must /, ''))
    }
  }
}

function constraintsOf(schema: Schema): object | undefined {
  const own = Object.entries(schema).filter(([keyword]) => KEYWORDS.has(keyword))
  const [keyPattern = '^.*$'] = Object.keys(schema.patternProperties ?? {})
  if (keyPattern !== '^.*$') own.push(['propertyNames', { pattern: keyPattern }])
  if (schema.anyOf?.some(constraintsOf)) {
    const anyOf = schema.anyOf.map((it) => ({
      type: it.type,
      const: it.const,
      ...constraintsOf(it),
    }))
    own.push(['anyOf', anyOf])
  }
  return own.length > 0 ? Object.fromEntries(own) : undefined
}

/** `Type.Refine` adds functions, which no JSON Schema engine sees. */
function checkRefinements({ schema, value, fail }: Check): void {
  type Refinement = { check(value: unknown): boolean; error(value: unknown): string }
  for (const refinement of (schema as { '~refine'?: Refinement[] })['~refine'] ?? []) {
    if (!refinement.check(value)) fail(`pass its own check: ${refinement.error(value)}`)
  }
}
