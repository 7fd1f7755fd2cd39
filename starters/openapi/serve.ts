import type { FastifyInstance, FastifySchema, RouteOptions } from 'fastify'
import { importPeer } from 'leaven'
import { jsonSchemaOf } from 'leaven/web'
import { complete, type Document, type Listed, type Policies } from './document.ts'
import type { OpenApiSettings } from './properties.ts'
import { withOwnReferences } from './references.ts'
import { componentName } from './schemas.ts'

/** Watches the routes that are added from now on. The document is made when it is first asked for. */
export async function serveDocument(
  fastify: FastifyInstance,
  { path, info, servers }: OpenApiSettings,
  policies: Policies,
): Promise<void> {
  const swagger = await importPeer('@fastify/swagger', () => import('@fastify/swagger'), 'OpenAPI')
  const { name, version = '0.0.0' } = fastify.leaven
  const urls = servers.length > 0 ? servers : [fastify.contextPath || '/']
  const listed = new Map<RouteOptions, Listed>()

  await fastify.register(swagger.default, {
    // `swagger` stays free for an application or a host that registers the plugin too.
    decorator: 'openapi',
    openapi: {
      openapi: '3.1.0',
      info: { ...info, title: info.title ?? name, version: info.version ?? version },
      servers: urls.map((url) => ({ url })),
    },
    // Routes do not have the context path in them, so one that begins like it must stay whole.
    stripBasePath: false,
    exposeHeadRoutes: true,
    refResolver: {
      buildLocalReference: ({ $id }, _base, _fragment, index) =>
        typeof $id === 'string' ? componentName($id) : `def-${index}`,
    },
    transform({ schema, url, route }) {
      const isListed = belongsInDocument(route)
      const own = route.config?.route ?? withOwnReferences(route, fastify.getSchemas())
      if (isListed) listed.set(route, { route, path: swagger.formatParamUrl(url), info: own })
      // The guard decides on security. The plugin would fail over a scheme that it was not told of.
      if (!isListed || own) return { url, schema: { hide: true } }
      return { url, schema: { ...asJsonSchemas(schema), security: undefined } }
    },
    transformObject: (draft) =>
      complete(
        (draft as { openapiObject: Document }).openapiObject,
        [...listed.values()],
        policies,
        fastify.getSchemas(),
      ) as never,
  })
  fastify.get(path, () => fastify.openapi())
}

export async function serveUi(fastify: FastifyInstance, path: string): Promise<void> {
  const ui = await importPeer(
    '@fastify/swagger-ui',
    () => import('@fastify/swagger-ui'),
    'Swagger UI',
  )
  await fastify.register(async function swaggerUi(scope) {
    // Where the plugin looks for the document. It hides that of a host, in this scope only.
    Object.assign(scope, { swagger: fastify.getDecorator('openapi') })
    await scope.register(ui.default, {
      routePrefix: path,
      indexPrefix: fastify.contextPath + fastify.prefix,
      theme: { title: fastify.leaven.name },
      uiConfig: { layout: 'BaseLayout' },
    })
  })
}

/** A plain route without a schema is mostly a plugin's own: a file, a preflight, a redirect. */
function belongsInDocument({ method, schema, config }: RouteOptions): boolean {
  const info = config?.route
  // Fastify adds a HEAD route, with the same options, for every GET.
  if (info)
    return info.method === method && info.options.openapi !== false && !info.options.websocket
  const isHidden = schema?.hide === true || schema?.tags?.includes('X-HIDDEN') === true
  return schema !== undefined && !isHidden && method !== 'HEAD'
}

/** The plugin would take the inner fields of a Standard Schema for keywords. */
function asJsonSchemas(schema: FastifySchema): FastifySchema {
  const convert = (schemas: object, side: 'input' | 'output'): object =>
    Object.fromEntries(Object.entries(schemas).map(([key, it]) => [key, jsonSchemaOf(it, side)]))
  const response = schema.response && convert(schema.response, 'output')
  return { ...convert(schema, 'input'), response }
}
