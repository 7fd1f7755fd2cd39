/** Fastify's `:name(pattern)`, whose braces are a pattern's; or Spring's `{name}` and `{name:pattern}`. */
const PARAMETER =
  /:\w+\((?:\\.|[^()\\]|\((?:\\.|[^()\\]|\([^()]*\))*\))*\)|\{((?:[^{}]|\{[^{}]*\})*)\}/g

/** A route's whole path, as Fastify's router takes it. */
export function pathOf(base: string, own: string): string {
  const path = `/${base}/${own}`.replace(/\/{2,}/g, '/').replace(/(?<=.)\/$/, '')
  return path.replace(PARAMETER, (written, inner: string | undefined, at: number) => {
    if (inner === undefined) return written
    const [, name, pattern] = /^(\w+)(?::\^?(.+?)\$?)?$/.exec(inner) ?? []
    if (name && pattern) return `:${name}(^(?:${pattern})$)`
    // Anything else after the name would become a part of it.
    if (name && /^(?:[/.-]|$)/.test(path.slice(at + written.length))) return `:${name}`
    const remedy = inner.startsWith('*')
      ? "write * for the rest of the path, and read params['*']"
      : 'write it as :name, with letters, digits and _, before a slash, a dot, a dash or the end'
    throw new Error(`its path has the parameter ${written}, which nothing would match: ${remedy}`)
  })
}
