import type { FastifyInstance } from 'fastify'
import { all, Config, LeavenError, onWebApplication, optional, starter } from 'leaven'
import { Controller } from './controller.ts'
import { failure } from './errors.ts'
import { Guard } from './guard.ts'
import { Interceptor } from './interceptor.ts'
import { mount } from './mount.ts'
import { answerNotFound } from './not-found.ts'
import { MultipartProperties } from './properties.ts'
import { Tracker } from './request-context.ts'
import { sites } from './route-clashes.ts'
import type { Route, RouteInfo } from './route.ts'
import { InFlight } from './server/in-flight.ts'
import { refuseAuth, refuseStrayAuth } from './unguarded.ts'
import { hasUpload } from './upload.ts'

interface Entry {
  readonly info: RouteInfo
  readonly route: Route
}

/** Last of all, so that every other plugin's hooks apply to the controllers. */
export default starter({
  name: 'dispatcher',
  when: [onWebApplication()],
  order: Number.MAX_SAFE_INTEGER,
  inject: {
    controllers: all(Controller),
    interceptors: all(Interceptor),
    guard: optional(Guard),
    tracker: optional(Tracker),
    multipart: MultipartProperties,
    config: Config,
  },
  async plugin(fastify, { controllers, interceptors, guard, tracker, multipart, config }) {
    const place = ({ info, route }: Entry): string =>
      `The route '${info.name}' (${route.site.describe(config.root)})`
    const add = (scope: FastifyInstance, entry: Entry): void => {
      sites.set(entry.info, entry.route.site)
      try {
        mount(scope, entry.info, entry.route.handler, interceptors, tracker)
      } catch (error) {
        if (error instanceof LeavenError) throw error
        const message = `${place(entry)} cannot be mounted: ${(error as Error).message}`
        throw failure('LEAVEN_ROUTE_INVALID', message, 'Correct its path or options.', error)
      }
    }

    const entries = controllers.flatMap(entriesOf)
    for (const entry of entries) {
      const { options } = entry.info
      const stray = 'config' in options && options.config
      refuseStrayAuth(stray, () => place(entry), "Move it out of 'config', among the options.")
      if (!guard) refuseAuth(options.auth, () => place(entry))
    }

    tracker?.hook(fastify)
    // The security starter applies the guard itself; an application's own may come without it.
    if (!fastify.hasPlugin('security')) guard?.protect(fastify)
    if (!fastify.leaven.embedded) {
      answerNotFound(fastify)
      // Hooks of `onClose` run last to first, so the other plugins outlive the handlers.
      fastify.addHook('onClose', () => InFlight.of(fastify).idle())
    }
    // HEAD first: a GET route answers HEAD too, unless that is taken.
    entries.sort((a, b) => Number(b.info.method === 'HEAD') - Number(a.info.method === 'HEAD'))
    const uploads = entries.filter(
      ({ info }) => multipart.enabled === undefined && hasUpload(info.options.body),
    )
    for (const entry of entries) if (!uploads.includes(entry)) add(fastify, entry)
    if (uploads.length === 0) return
    // The plugin's hooks cost every request in their scope, so these routes get their own.
    await fastify.register(async function uploadRoutes(scope) {
      await (await import('./body/multipart.ts')).addMultipart(scope, multipart)
      for (const entry of uploads) add(scope, entry)
    })
  },
})

function entriesOf({ name, path: base, routes }: Controller): Entry[] {
  return Object.entries(routes).map(([key, route]) => {
    const { method, options } = route
    const path = `/${base}/${route.path}`.replace(/\/{2,}/g, '/').replace(/(?<=.)\/$/, '')
    return { route, info: { name: `${name}.${key}`, controller: name, method, path, options } }
  })
}
