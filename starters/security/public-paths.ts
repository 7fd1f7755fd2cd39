import { failure } from './errors.ts'

/** A segment that every handler reads the same way: it leads nowhere else, and hides no escape. */
const PLAIN_SEGMENT = /^(?!\.+$)[^\\%;\p{Cc}]+$/u

/** `leaven.security.public-paths`, compared with the paths that routes were declared with. */
export class PublicPaths {
  readonly #patterns: readonly (readonly string[])[]

  constructor(patterns: readonly string[]) {
    this.#patterns = patterns.map(parse)
  }

  /** Whether everything that the route answers is public. */
  cover(route: string): boolean {
    // A trailing wildcard answers any number of segments, which only `**` matches.
    return this.#match(segmentsOf(route.replace(/[^/]*\*$/, '**')))
  }

  /** The same for one match of a wildcard route, such as a static file. */
  coverMatch(route: string, rest: string): boolean {
    const isPlain = rest === '' || segmentsBetween(rest).every((it) => PLAIN_SEGMENT.test(it))
    return isPlain && this.#match(segmentsOf(route.slice(0, -1) + rest))
  }

  #match(path: readonly string[]): boolean {
    return this.#patterns.some((pattern) => matches(pattern, path))
  }
}

function parse(pattern: string): string[] {
  const segments = segmentsOf(pattern)
  const isMisplaced = (segment: string, index: number): boolean =>
    segment === '**' ? index < segments.length - 1 : /\*.*\*/.test(segment)
  if (pattern.startsWith('/') && !segments.some(isMisplaced)) return segments
  throw failure(
    'LEAVEN_SECURITY_RULE_INVALID',
    `leaven.security.public-paths holds '${pattern}', which is not a path pattern.`,
    "Start it with '/', use at most one * in a segment, and ** only as the last: /docs/**, /*.css.",
  )
}

function matches(pattern: readonly string[], path: readonly string[]): boolean {
  for (const [index, wanted] of pattern.entries()) {
    if (wanted === '**') return true
    const segment = path[index]
    if (segment === undefined || segment === '**' || !fits(wanted, segment)) return false
  }
  return pattern.length === path.length
}

function fits(wanted: string, segment: string): boolean {
  const [head = '', tail] = wanted.split('*')
  if (tail === undefined) return wanted === segment
  return segment.startsWith(head) && segment.slice(head.length).endsWith(tail)
}

function segmentsOf(path: string): string[] {
  return path.split('/').filter(Boolean)
}

function segmentsBetween(rest: string): string[] {
  return rest.replace(/\/$/, '').split('/')
}
