import type { RouteOptions } from 'fastify'
import type { Route as Mapping } from '../console/model.ts'
import type { Endpoint } from '../endpoint.ts'
import type { Parts } from '../parts.ts'

export function mappings({ application, routes }: Parts): Endpoint {
  const entryOf = ({ method, path, handler }: Mapping): object => {
    const unused = { consumes: [], produces: [], headers: [], params: [] }
    const requestMappingConditions = { methods: [method], patterns: [path], ...unused }
    return { handler, predicate: `{${method} [${path}]}`, details: { requestMappingConditions } }
  }
  return {
    id: 'mappings',
    read() {
      const dispatcherServlets = { dispatcherServlet: mappingsOf(routes).map(entryOf) }
      const all = { dispatcherServlets, servletFilters: [], servlets: [] }
      return { contexts: { [application.name]: { mappings: all } } }
    },
  }
}

/** By path, and without the HEAD route that Fastify adds to each GET. */
export function mappingsOf(routes: readonly RouteOptions[]): Mapping[] {
  const all = routes.flatMap(({ method: methods, url: path, config, handler }) =>
    [methods].flat().map((method) => ({
      method,
      path,
      handler:
        config?.route?.name ??
        (config?.endpoint ? `actuator.${config.endpoint}` : handler.name || 'anonymous'),
      description: config?.route?.options.log,
      isEndpoint: config?.endpoint !== undefined,
    })),
  )
  const keyOf = ({ path, handler }: Mapping): string => `${path.replace(/\/$/, '')} ${handler}`
  const readable = new Set(all.filter(({ method }) => method === 'GET').map(keyOf))
  return all
    .filter((mapping) => mapping.method !== 'HEAD' || !readable.has(keyOf(mapping)))
    .sort((a, b) => a.path.localeCompare(b.path))
}
