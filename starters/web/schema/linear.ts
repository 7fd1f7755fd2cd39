import type { Ajv, ErrorObject, ValidateFunction } from 'ajv'
import { isComposite } from './equality.ts'
import { MOST_FAULTS, pointerStep } from './field-errors.ts'
import { notesOf, remembering } from './memory.ts'
import type { Document, Schema } from './normalize.ts'
import { repeatingDefinitions } from './parts.ts'

type Context = Parameters<ValidateFunction>[1]
type Check = ((value: unknown, context: Context) => boolean) & { errors?: ErrorObject[] }

/**
 * Ajv's code copies all earlier faults to add one more, and escapes a whole key again for each
 * value below it. No option changes either. In that code, `self` is the Ajv.
 */
export function withoutRepeatedWork(code: string): string {
  return code
    .replaceAll(' : vErrors.concat(', ' : self.appended(vErrors, ')
    .replace(/(\w+)\.replace\(\/~\/g, "~0"\)\.replace\(\/\\\/\/g, "~1"\)/g, 'self.pointerStep($1)')
}

/** Adds what `withoutRepeatedWork` and `checkedOnce` rely on. */
export function addLinearSupport(ajv: Ajv): void {
  Object.assign(ajv, { appended, pointerStep })
  ajv.addKeyword({ keyword: 'checkedOnce', errors: true, compile: (check: Check) => check })
}

function appended(faults: ErrorObject[], more: readonly ErrorObject[]): ErrorObject[] {
  for (const fault of more) faults.push(fault)
  return faults
}

/**
 * The document's definitions, of which each recursive one checks a value only once. Otherwise two
 * branches of a union that both descend would double the work at each level.
 */
export function checkedOnce(ajv: Ajv, document: Document): Record<string, Schema> {
  const definitions = { ...document.definitions }
  const compiled = new Map<string, ValidateFunction>()
  const recursive = repeatingDefinitions(document)
  for (const id of recursive) {
    definitions[id] = { checkedOnce: once(() => compiled.get(id)!) } as Schema
  }
  for (const id of recursive) {
    compiled.set(id, ajv.compile({ ...document.definitions[id], definitions }))
  }
  return definitions
}

function once(compiled: () => ValidateFunction): Check {
  const faultsOf = (value: unknown, context: Context): ErrorObject[] | null => {
    const passes = compiled()
    return passes(value, context) ? null : [...new Set(passes.errors)].slice(0, MOST_FAULTS)
  }
  const recalled = (value: object, context: Context): ErrorObject[] | null => {
    const known = notesOf<object, ErrorObject[] | null>(check)
    let faults = known.get(value)
    if (faults === undefined) known.set(value, (faults = faultsOf(value, context)))
    return faults
  }
  const check: Check = (value, context) => {
    const faults = isComposite(value)
      ? remembering(() => recalled(value, context))
      : faultsOf(value, context)
    // Ajv goes on to change the list that it is given.
    if (faults) check.errors = [...faults]
    return !faults
  }
  return check
}
