import type { Ajv, ErrorObject, ValidateFunction } from 'ajv'
import { fillingBranches, gapsIn } from './defaults.ts'
import { isComposite } from './equality.ts'
import { MOST_FAULTS, pointerStep } from './field-errors.ts'
import { notesOf, remembering } from './memory.ts'
import type { Document, Schema } from './normalize.ts'
import { repeatingDefinitions } from './parts.ts'

type Context = Parameters<ValidateFunction>[1]
type Check = ((value: unknown, context: Context) => boolean) & { errors?: ErrorObject[] }

/** A string comes first, so that nothing is found within one. Ajv writes each as JSON does. */
const REPEATED_WORK = new RegExp(
  [
    /"[^"\\]*(?:\\.[^"\\]*)*"/,
    /vErrors === null \? ([\w.]+) : vErrors\.concat\(\1\)/,
    /(\w+)\.replace\(\/~\/g, "~0"\)\.replace\(\/\\\/\/g, "~1"\)/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
)

/**
 * Ajv's code copies all earlier faults to add one more, and escapes a whole key again for each
 * value below it. No option changes either. In that code, `self` is the Ajv.
 */
export function withoutRepeatedWork(code: string): string {
  return code.replace(REPEATED_WORK, (text, faults?: string, key?: string) => {
    if (faults) return `self.appended(vErrors ?? [], ${faults})`
    return key ? `self.pointerStep(${key})` : text
  })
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
 * branches of a union that both descend would double the work at each level. A branch that fails
 * takes its defaults back, or the one that passes would take them for values that were sent.
 */
export function checkedOnce(ajv: Ajv, document: Document): Record<string, Schema> {
  const definitions = { ...document.definitions }
  const compiled = new Map<string, ValidateFunction>()
  const filling = ajv.opts.useDefaults ? fillingBranches(document) : []
  const ids = new Set([...repeatingDefinitions(document), ...filling])
  for (const id of ids) {
    const branch = filling.includes(id) ? definitions[id] : undefined
    definitions[id] = { checkedOnce: once(() => compiled.get(id)!, branch) } as Schema
  }
  for (const id of ids) {
    compiled.set(id, ajv.compile({ ...document.definitions[id], definitions }))
  }
  return definitions
}

function once(compiled: () => ValidateFunction, branch: Schema | undefined): Check {
  const faultsOf = (value: unknown, context: Context): ErrorObject[] | null => {
    const passes = compiled()
    const gaps = branch && gapsIn(branch, value)
    if (passes(value, context)) return null
    for (const [owner, name] of gaps ?? []) Reflect.deleteProperty(owner, name)
    return [...new Set(passes.errors)].slice(0, MOST_FAULTS)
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
    if (faults) check.errors = faults
    return !faults
  }
  return check
}
