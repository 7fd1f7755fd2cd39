import type { ErrorObject } from 'ajv'
import { faultAt } from './field-errors.ts'

/** What a schema knows of a value, where its brackets could be read in two ways. */
export interface Outline {
  /** Its numbers are names, as in `quantity[17]=2`. */
  readonly isObject: boolean
  /** Its places have meanings, so a gap cannot be closed. */
  readonly isTuple: boolean
  field(name: string): Outline
  item(index: number): Outline
}

type Fields = Record<string, unknown>

/** A name's own value, or its members by what stands between the brackets. */
interface Node {
  readonly values: unknown[]
  readonly members: Map<string, Node>
}

const DEEPEST = 20
const INDEX = /^(?:0|[1-9]\d*)$/
const UNKNOWN: Outline = {
  isObject: false,
  isTuple: false,
  field: () => UNKNOWN,
  item: () => UNKNOWN,
}

/**
 * Turns `ids[]`, `ids[0]` and `filter[name]` into lists and objects, in place. An index only gives
 * the order. A field that cannot be read is left as it is, and its fault is returned.
 * `ownerOf` names the field that a key belongs to, if any.
 */
export function unfoldBrackets(
  object: object,
  outline = UNKNOWN,
  ownerOf: (key: string) => string | undefined = beforeBracket,
): ErrorObject[] | undefined {
  const fields = object as Fields
  const keysByOwner = new Map<string, string[]>()
  for (const key of Object.keys(fields)) {
    const owner = key.includes('[') && ownerOf(key)
    if (owner && !keysByOwner.get(owner)?.push(key)) keysByOwner.set(owner, [key])
  }
  const faults: ErrorObject[] = []
  for (const [owner, keys] of keysByOwner) {
    try {
      fields[owner] = valueOf(treeOf(fields, owner, keys), outline.field(owner))
      for (const key of keys) delete fields[key]
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error
      faults.push(faultAt([owner], error.message))
    }
  }
  return faults.length > 0 ? faults : undefined
}

export function beforeBracket(key: string): string {
  return key.slice(0, key.indexOf('['))
}

class Unreadable extends Error {}

function treeOf(fields: Fields, owner: string, keys: readonly string[]): Node {
  const values = Object.hasOwn(fields, owner) ? [fields[owner]] : []
  const root: Node = { values, members: new Map() }
  for (const key of keys) {
    let node = root
    for (const step of stepsOf(owner, key)) {
      if (!node.members.has(step)) node.members.set(step, { values: [], members: new Map() })
      node = node.members.get(step)!
    }
    node.values.push(fields[key])
  }
  return root
}

function stepsOf(owner: string, key: string): string[] {
  const steps = key.slice(owner.length + 1, -1).split('][', DEEPEST + 1)
  if (steps.length > DEEPEST) throw new Unreadable(`is nested more than ${DEEPEST} levels deep`)
  if (!key.endsWith(']') || steps.some((step) => /[[\]]/.test(step))) {
    throw new Unreadable('has brackets that do not pair up')
  }
  if (steps.slice(0, -1).includes('')) {
    throw new Unreadable('must number its items, as in [0][name]')
  }
  // Code that merges such a value into another would change every object in the process.
  const path = `[${[owner, ...steps].join('][')}]`
  const [name] = /\[__proto__\]|\[constructor\]\[prototype\]/.exec(path) ?? []
  if (name) throw new Unreadable(`must not have the key ${name}`)
  return steps
}

function valueOf({ values, members }: Node, outline: Outline): unknown {
  if (members.size === 0) return values[0]
  if (values.length > 0) throw new Unreadable('must not be sent both with and without brackets')
  const appended = members.get('')
  if (appended) {
    if (members.size > 1) throw new Unreadable('must not mix [] with numbers or names')
    return appended.values.flat()
  }
  const steps = [...members.keys()]
  if (outline.isObject || !steps.every((step) => INDEX.test(step))) {
    return Object.fromEntries(steps.map((it) => [it, valueOf(members.get(it)!, outline.field(it))]))
  }
  steps.sort((a, b) => a.length - b.length || (a < b ? -1 : 1))
  if (outline.isTuple && steps.at(-1) !== String(steps.length - 1)) {
    throw new Unreadable('must number its items from 0, without a gap')
  }
  return steps.map((step, index) => valueOf(members.get(step)!, outline.item(index)))
}
