import type { FastifyInstance, RouteOptions } from 'fastify'
import type { Site } from 'leaven'
import { failure } from './errors.ts'
import type { RouteInfo } from './route.ts'

/** Where the routes of controllers were declared. */
export const sites: WeakMap<RouteInfo, Site> = new WeakMap()

/** Fastify would name the second of two routes, by its path alone. */
export function reportClashes(fastify: FastifyInstance, root: string): void {
  const declared = new Map<string, () => string>()
  const ignoresSlash = fastify.initialConfig.routerOptions?.ignoreTrailingSlash
  fastify.addHook('onRoute', function (options: RouteOptions & { isGeneratedHeadRoute?: boolean }) {
    const { url, config: { route } = {} } = options
    if (options.isGeneratedHeadRoute || options.constraints) return
    const pattern = url.replace(/(?<!:):\w+/g, ':').replace(ignoresSlash ? /\/$/ : /^$/, '')
    const plugin = this.pluginName.split(' -> ').at(-1)
    for (const method of [options.method].flat()) {
      const describe = (): string =>
        route
          ? `${method} ${url} of '${route.name}' (${sites.get(route)?.describe(root)})`
          : `${method} ${url} of the plugin '${plugin}'`
      const earlier = declared.get(`${method} ${pattern}`)
      if (earlier) {
        throw failure(
          'LEAVEN_ROUTE_CLASH',
          `Two routes answer the same requests: ${earlier()}, and ${describe()}.`,
          'Change the path or the method of one, or remove it.',
        )
      }
      declared.set(`${method} ${pattern}`, describe)
    }
  })
}
