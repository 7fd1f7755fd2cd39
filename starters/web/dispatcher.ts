import type { FastifyInstance, FastifySchema } from 'fastify'
import { all, onWebApplication, starter } from 'leaven'
import { Controller } from './controller.ts'
import { hooksFor, Interceptor } from './interceptor.ts'
import type { Route, RouteInfo, RouteOptions } from './route.ts'

/** Last of all, so that every other plugin's hooks apply to the controllers. */
export default starter({
  name: 'dispatcher',
  when: [onWebApplication()],
  order: Number.MAX_SAFE_INTEGER,
  inject: { controllers: all(Controller), interceptors: all(Interceptor) },
  plugin(fastify, { controllers, interceptors }) {
    for (const { name, path, routes } of controllers) {
      for (const [key, route] of Object.entries(routes)) {
        const { method, options } = route
        const info = {
          name: `${name}.${key}`,
          controller: name,
          method,
          path: join(path, route.path),
          options,
        }
        mount(fastify, route, info, interceptors)
      }
    }
  },
})

function mount(
  fastify: FastifyInstance,
  { handler }: Route,
  route: RouteInfo,
  interceptors: Interceptor[],
): void {
  const { status } = route.options
  fastify.route({
    ...hooksFor(route, interceptors),
    method: route.method,
    url: route.path,
    schema: schemaOf(route.options),
    config: { route, auth: route.options.auth },
    handler:
      status === undefined ? handler : (request, reply) => handler(request, reply.code(status)),
  })
}

function schemaOf({
  params,
  query,
  headers,
  body,
  response,
  status = 200,
}: RouteOptions): FastifySchema | undefined {
  const isByStatus = Object.keys(response ?? {}).some((key) => /^[1-5]\d\d$/.test(key))
  const responses = response && (isByStatus ? response : { [status]: response })
  const parts = Object.entries({ params, querystring: query, headers, body, response: responses })
  const present = parts.filter(([, schema]) => schema !== undefined)
  return present.length > 0 ? Object.fromEntries(present) : undefined
}

function join(base: string, path: string): string {
  return `/${base}/${path}`.replace(/\/{2,}/g, '/').replace(/(?<=.)\/$/, '')
}
