import { notesOf, remembering } from './memory.ts'

/** So few scalars need no keys. */
const FEW_ITEMS = 32

/** The places of two equal items, if there are any. */
export function duplicateIn(list: readonly unknown[]): [number, number] | undefined {
  const isSimple = list.length <= FEW_ITEMS && !list.some(isComposite)
  if (isSimple && new Set(list).size === list.length) return undefined
  return remembering(() => {
    const seen = new Map<string, number>()
    for (let index = 0; index < list.length; index++) {
      const key = keyOf(list[index])
      if (seen.has(key)) return [seen.get(key)!, index]
      seen.set(key, index)
    }
    return undefined
  })
}

export function oneOfValues(literals: readonly unknown[]): (value: unknown) => boolean {
  const scalars = new Set(literals)
  const others = literals.filter(isComposite)
  return (value) => {
    if (!isComposite(value)) return scalars.has(value)
    return others.length > 0 && remembering(() => others.some((it) => keyOf(it) === keyOf(value)))
  }
}

export function isComposite(value: unknown): value is object {
  return typeof value === 'object' && value !== null
}

/** Equal values have the same key. That of a list or object is short, so depth adds no work. */
function keyOf(value: unknown): string {
  // Numbers are text here too: a client could choose numbers whose hashes collide.
  if (!isComposite(value))
    return typeof value === 'string' ? `${value.length}"${value}` : `=${String(value)}`
  const keys = notesOf<unknown, string>(keyOf)
  let key = keys.get(value)
  if (key === undefined) {
    const content = value instanceof Blob ? value : contentOf(value)
    key = keys.get(content) ?? `#${keys.size}`
    keys.set(content, key).set(value, key)
  }
  return key
}

function contentOf(value: object): string {
  if (Array.isArray(value)) return `[${value.map(keyOf).join()}`
  if (value instanceof Date) return `@${value.getTime()}`
  const names = Object.keys(value).sort()
  return `{${names.map((name) => keyOf(name) + keyOf(Reflect.get(value, name))).join()}`
}
