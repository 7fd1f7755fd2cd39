/** A value in a response that cannot be sent. Each level that it passes on the way up adds its step. */
export class Unsendable extends TypeError {
  readonly steps: string[] = []
}

/** Calls `visit` for the member `step` of a value, so that a refusal says where it happened. */
export function at<T>(step: string | number, visit: (member: unknown) => T, member: unknown): T {
  try {
    return visit(member)
  } catch (error) {
    if (error instanceof Unsendable) error.steps.unshift(String(step))
    throw error
  }
}

const REMEDIES: Readonly<Record<string, string>> = {
  Map: 'return Object.fromEntries(map)',
  Set: 'return [...set]',
  Error: 'return its message, or throw it',
}

/** Says what is wrong with an object whose content JSON cannot see; undefined for any other. */
export function opacityOf(value: object): string | undefined {
  const prototype: unknown = Object.getPrototypeOf(value)
  if (prototype === Object.prototype || prototype === null) return undefined
  const { then, execute, toOperationNode } = value as Record<string, unknown>
  if (typeof toOperationNode === 'function' && typeof execute === 'function') {
    return 'is a query that was not run: await its execute()'
  }
  if (typeof then === 'function') return 'is a promise: await it'
  if ('pipe' in value && '_readableState' in value) return 'is a stream: return it by itself'
  // The tag is a built-in's name, also for a subclass.
  const kind = Object.prototype.toString.call(value).slice('[object '.length, -1)
  const isCollection = kind === 'Map' || kind === 'Set'
  if (!isCollection && (kind === 'Object' || JSON.stringify(value) !== '{}')) return undefined
  const remedy = REMEDIES[kind] ?? 'return its content as plain values'
  return `is ${/^[AEIO]/.test(kind) ? 'an' : 'a'} ${kind}, which has no JSON form: ${remedy}`
}

/** Throws for the first object in `value` that `JSON.stringify` would write without its content. */
export function refuseOpaque(value: unknown): void {
  if (typeof value !== 'object' || value === null) return
  const plain = hasJsonForm(value) ? value.toJSON() : value
  if (typeof plain !== 'object' || plain === null || ArrayBuffer.isView(plain)) return
  const members = Object.entries(plain)
  const fault = Array.isArray(plain)
    ? undefined
    : (opacityOf(plain) ?? (members.length === 0 ? privacyOf(plain) : undefined))
  if (fault) throw new Unsendable(fault)
  for (const [name, member] of members) at(name, refuseOpaque, member)
}

/** A response schema reads getters, and `JSON.stringify` does not. */
function privacyOf(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null
  if (prototype === Object.prototype || prototype === null) return undefined
  const hasGetters = Object.values(Object.getOwnPropertyDescriptors(prototype)).some(
    (it) => 'get' in it,
  )
  return hasGetters
    ? 'has getters and no fields: declare them in a response schema, or give it a toJSON'
    : privacyOf(prototype)
}

export function hasJsonForm(value: object): value is { toJSON(): unknown } {
  return typeof (value as Record<string, unknown>).toJSON === 'function'
}
