/** Fastify's `:name(pattern)`, whose braces are a pattern's; or Spring's `{name}` and `{name:pattern}`. */
const PARAMETER =
  /:\w+\((?:\\.|[^()\\]|\((?:\\.|[^()\\]|\([^()]*\))*\))*\)|\{((?:[^{}]|\{[^{}]*\})*)\}|\{([^/]*)/g

/** What opens a group that captures, after what only looks like it. */
const GROUP = /\\.|\[(?:\\.|[^\]\\])*\]|(\((?:\?<\w+>|(?!\?)))/g

/** A route's whole path, as Fastify's router takes it. */
export function pathOf(base: string, own: string): string {
  const path = `/${base}/${own}`.replace(/\/{2,}/g, '/').replace(/(?<=.)\/$/, '')
  return path.replace(PARAMETER, (written, inner?: string, unclosed?: string, at: number = 0) => {
    const refuse = (remedy: string): never => {
      throw new Error(`its path has the parameter ${written}, which nothing would match: ${remedy}`)
    }
    if (unclosed !== undefined) refuse('close it with }')
    if (inner === undefined) return written
    const [, name, pattern] = /^(\w+)(?::\^?(.+?)\$?)?$/.exec(inner) ?? []
    if (pattern && /^\w+$/.test(pattern)) refuse("give its type in the route's params schema")
    // The router would take each group that captures for the next parameter.
    const plain = pattern?.replace(GROUP, (text, opening?: string) => (opening ? '(?:' : text))
    if (name && plain) return `:${name}(^(?:${plain})$)`
    // Anything else after the name would become a part of it.
    if (name && /^(?:[/.-]|$)/.test(path.slice(at + written.length))) return `:${name}`
    return refuse(
      inner.startsWith('*')
        ? "write * for the rest of the path, and read params['*']"
        : 'write it as :name, with letters, digits and _, before a slash, a dot, a dash or the end',
    )
  })
}
