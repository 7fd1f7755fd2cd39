import { LIMITS } from './limits.ts'

const BRACKETED = /^([^[\]]*)((?:\[[^\]]+\])+)$/
const SEGMENT = /(?:\[[^[\]]*\]|[^.])*/y
/** Enough to tell that a key is too deep. */
const MOST_LABELS = LIMITS.nesting + 1

/** Splits `shop.routes[/a.html].hosts[0]` into `shop`, `routes`, `/a.html`, `hosts`, `0`. */
export function labelsOf(key: string): string[] {
  if (!key.includes('[')) return key.split('.', MOST_LABELS)
  const labels: string[] = []
  for (let start = 0; start <= key.length && labels.length < MOST_LABELS;) {
    SEGMENT.lastIndex = start
    const segment = SEGMENT.exec(key)?.[0] ?? ''
    const [, head, brackets] = BRACKETED.exec(segment) ?? []
    if (head) labels.push(head)
    labels.push(...(brackets?.slice(1, -1).split('][', MOST_LABELS) ?? [segment]))
    start += segment.length + 1
  }
  return labels
}

/** What `max-size`, `maxSize` and `MAX_SIZE` have in common. */
export function relaxed(label: string): string {
  return label.toLowerCase().replace(/[-_]/g, '')
}

/** Relaxed, and blind to dots too: an environment variable cannot tell a dot from a word break. */
export function squashed(key: string): string {
  return key.toLowerCase().replace(/[-_.]/g, '')
}

export function kebabCase(field: string): string {
  return field.replace(/([a-z\d])([A-Z])/g, '$1-$2').toLowerCase()
}

export function camelCase(label: string): string {
  return label.replace(/-(.)/g, (_, initial: string) => initial.toUpperCase())
}

export function isIndex(label: string): boolean {
  return /^\d+$/.test(label)
}

/** Appends a label to a key, in brackets where a dot would be misread. */
export function joinKey(key: string, label: string): string {
  if (isIndex(label) || !/^[\w-]+$/.test(label)) return `${key}[${label}]`
  return key === '' ? label : `${key}.${label}`
}
