import type { FastifyInstance, FastifyReply, FastifyRequest, RouteShorthandOptions } from 'fastify'
import { HttpError } from 'leaven/web'
import { hostRefusal, refuseOtherSites } from './cross-site.ts'
import type { Endpoint } from './endpoint.ts'
import type { Access } from './exposure.ts'
import { joinPath } from './layout.ts'
import type { Parts } from './parts.ts'
import { authOf } from './roles.ts'

/** The built-in endpoints may set options of their routes. */
export interface OwnEndpoint extends Endpoint {
  readonly route?: RouteShorthandOptions
}

export interface Exposed {
  readonly endpoint: OwnEndpoint
  /** Below the base path, such as `/health`. */
  readonly path: string
  readonly access: Access
}

const METHODS = [
  ['read', 'GET'],
  ['write', 'POST'],
  ['delete', 'DELETE'],
] as const

/** Adds the endpoints' routes, in a scope that takes no other body than JSON. */
export async function serve(
  fastify: FastifyInstance,
  basePath: string,
  exposed: readonly Exposed[],
  parts: Parts,
): Promise<void> {
  await fastify.register(async function actuatorRoutes(scope) {
    const parse = scope.getDefaultJsonParser('error', 'error')
    scope.removeAllContentTypeParsers()
    scope.addContentTypeParser<string>(
      /^application\/(?:[\w.-]+\+)?json(?:;|$)/,
      { parseAs: 'string' },
      (request, body, done) => (body === '' ? done(null) : parse(request, body, done)),
    )
    const { development, endpoints } = parts.settings
    if (development) {
      const { allowedHosts } = endpoints.web
      scope.addHook('onRequest', (request, _reply, done) =>
        done(hostRefusal(request, allowedHosts)),
      )
    }
    for (const item of exposed) addRoutes(scope, basePath, item, parts)
  })
}

/** The page at the base path, which lists the others. */
export function discovery(exposed: readonly Exposed[]): Exposed {
  const read: Endpoint['read'] = ({ request }) => {
    const base = `${request.protocol}://${request.host}${joinPath(split(request)[0])}`
    const links = exposed.flatMap(({ endpoint: { id, selector }, path }) => [
      [id, { href: base + path, templated: false }] as const,
      ...(selector === undefined
        ? []
        : [
            [
              `${id}-${selector}`,
              { href: `${base}${path}/{${selector}}`, templated: true },
            ] as const,
          ]),
    ])
    return { _links: { self: { href: base, templated: false }, ...Object.fromEntries(links) } }
  }
  return { endpoint: { id: 'links', read }, path: '', access: 'read-only' }
}

function addRoutes(
  scope: FastifyInstance,
  basePath: string,
  { endpoint, path, access }: Exposed,
  parts: Parts,
): void {
  const { allowedHosts } = parts.settings.endpoints.web
  const url = joinPath(basePath, path)
  // For other plugins: the application's CORS rules and its API document are not about these routes.
  const config = { cors: false }
  const schema: object = { hide: true }

  for (const [operation, method] of METHODS) {
    const isRead = operation === 'read'
    if (!endpoint[operation] || (!isRead && access === 'read-only')) continue
    const handler = async (
      request: FastifyRequest<{ Params: { '*'?: string } }>,
      reply: FastifyReply,
    ): Promise<unknown> => {
      if (!isRead) refuseOtherSites(request, allowedHosts)
      reply.header('cache-control', 'no-store').header('x-content-type-options', 'nosniff')
      const selector = request.params['*'] || undefined
      const query = new URLSearchParams(split(request)[1])
      const result = await endpoint[operation]!({
        selector,
        query,
        body: request.body,
        request,
        reply,
      })
      if (result !== undefined || reply.sent) return result
      if (isRead) throw new HttpError(404)
      return reply.code(204).send()
    }
    for (const suffix of endpoint.selector === undefined ? [''] : ['', '/*']) {
      const auth = authOf({ url: scope.prefix + url, path }, suffix, parts)
      scope.route<{ Params: { '*'?: string } }>({
        ...endpoint.route,
        method,
        url: url + suffix || '/',
        schema,
        config: {
          ...config,
          ...(auth && { auth }),
          endpoint: `${endpoint.id}.${operation}`,
          ...endpoint.route?.config,
        },
        handler,
      })
    }
  }
}

function split({ originalUrl }: FastifyRequest): [path: string, query: string] {
  const mark = originalUrl.indexOf('?')
  return mark < 0 ? [originalUrl, ''] : [originalUrl.slice(0, mark), originalUrl.slice(mark + 1)]
}

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Set on the actuator's routes, such as `loggers.write`. */
    endpoint?: string
  }
}
