import {
  all,
  bean,
  LeavenError,
  onPackage,
  onProperty,
  onWebApplication,
  optional,
  starter,
} from 'leaven'
import { ErrorHandler, Guard } from 'leaven/web'
import { OpenApiProperties } from './properties.ts'

const UI_ROUTES = ['', '/json', '/yaml', '/static/index.html', '/static/swagger-initializer.js']

const swaggerUi = bean({
  name: 'swaggerUi',
  when: [
    onPackage('@fastify/swagger-ui'),
    onProperty('leaven.openapi.ui.enabled', { matchIfMissing: true }),
  ],
  inject: { settings: OpenApiProperties },
  // The plugin would throw where nothing can catch it.
  check({ settings: { path, ui } }) {
    if (!UI_ROUTES.some((route) => path === ui.path + route)) return
    throw new LeavenError(
      'LEAVEN_ROUTE_CLASH',
      `leaven.openapi.path is ${path}, which Swagger UI at ${ui.path} answers too.`,
      { action: 'Change it, or leaven.openapi.ui.path.' },
    )
  },
  create: ({ settings }) => ({ path: settings.ui.path }),
})

export default starter({
  name: 'openapi',
  when: [
    onWebApplication(),
    onPackage('@fastify/swagger'),
    onProperty('leaven.openapi.enabled', { matchIfMissing: true }),
  ],
  // Just after the web starter, so that it sees the routes of all others.
  order: -900,
  beans: [swaggerUi],
  inject: {
    settings: OpenApiProperties,
    ui: optional(swaggerUi),
    guard: optional(Guard),
    handlers: all(ErrorHandler),
  },
  async plugin(fastify, { settings, ui, guard, handlers }) {
    const { serveDocument, serveUi } = await import('./serve.ts')
    const sendsProblems = handlers.every((handler) => !handler.render)
    const badInputStatus = handlers.find((it) => it.badInputStatus)?.badInputStatus ?? 400
    await serveDocument(fastify, settings, { guard, sendsProblems, badInputStatus })
    if (ui) await serveUi(fastify, ui.path)
  },
})

declare module 'fastify' {
  interface FastifyInstance {
    /** The OpenAPI document. There when the openapi starter is on, once the instance is ready. */
    openapi(): object
  }
}
