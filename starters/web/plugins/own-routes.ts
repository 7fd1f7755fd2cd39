import type { FastifyInstance } from 'fastify'

/** Tells whether a request is for a route that this scope adds from now on. A host's router cannot. */
export function ownRoutes(scope: FastifyInstance): (method: string, url: string) => boolean {
  const patterns: RegExp[] = []
  scope.addHook('onRoute', ({ method, url }) => {
    patterns.push(new RegExp(`^(?:${[method].flat().join('|')}) ${sourceOf(url)}/?$`))
  })
  return (method, url) => {
    const line = `${method} ${decodeURI(url.split('?', 1)[0]!)}`
    return patterns.some((pattern) => pattern.test(line))
  }
}

/** A segment with a parameter stands for any segment. */
function sourceOf(path: string): string {
  const segments = path
    .split('/')
    .filter(Boolean)
    .map((segment) => {
      if (segment.includes(':')) return segment.endsWith('?') ? '(?:/[^/]+)?' : '/[^/]+'
      return `/${segment.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*')}`
    })
  return segments.join('')
}
