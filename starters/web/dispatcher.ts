import type { FastifyInstance } from 'fastify'
import { all, Logger, onWebApplication, optional, starter } from 'leaven'
import { takeAnyType } from './body/raw-body.ts'
import { Controller } from './controller.ts'
import { enforceSchemas } from './enforcement.ts'
import { entriesOf, type Entry, explaining } from './entries.ts'
import { Guard } from './guard.ts'
import { Interceptor } from './interceptor.ts'
import { mount } from './mount.ts'
import { answerNotFound } from './not-found.ts'
import { MultipartProperties } from './properties.ts'
import { Tracker } from './request-context.ts'
import { sites } from './route-clashes.ts'
import { ClaimedOption } from './route-option.ts'
import { InFlight } from './server/in-flight.ts'
import { controllerComplaints } from './unclaimed.ts'
import { checkInterceptors, checkRoute } from './unguarded.ts'
import { hasUpload } from './upload.ts'

/** Last of all, so that every other plugin's hooks apply to the controllers. */
export default starter({
  name: 'dispatcher',
  when: [onWebApplication()],
  order: Number.MAX_SAFE_INTEGER,
  inject: {
    controllers: all(Controller),
    interceptors: all(Interceptor),
    claimed: all(ClaimedOption),
    guard: optional(Guard),
    tracker: optional(Tracker),
    multipart: MultipartProperties,
    log: Logger,
  },
  async plugin(fastify, { controllers, interceptors, claimed, guard, tracker, multipart, log }) {
    const add = (scope: FastifyInstance, { info, route, written, place }: Entry): void => {
      sites.set(info, route.site)
      explaining(place, () => mount(scope, info, written, route.handler, interceptors, tracker))
    }

    const entries = controllers.flatMap((controller) => entriesOf(controller, claimed, fastify))
    for (const { route, place } of entries) checkRoute(route, place, guard !== undefined, log)
    checkInterceptors(interceptors, fastify.leaven, log)

    tracker?.hook(fastify)
    // The security starter applies the guard itself; an application's own may come without it.
    if (!fastify.hasPlugin('security')) guard?.protect(fastify)
    if (!fastify.leaven.embedded) {
      answerNotFound(fastify)
      // Hooks of `onClose` run last to first, so the other plugins outlive the handlers.
      fastify.addHook('onClose', () => InFlight.of(fastify).idle())
    }
    enforceSchemas(fastify, new Set(entries.map(({ info }) => info)), log)
    // HEAD first: a GET route answers HEAD too, unless that is taken.
    entries.sort((a, b) => Number(b.info.method === 'HEAD') - Number(a.info.method === 'HEAD'))
    const scopeOf = ({
      info,
      written: { body, rawBody },
    }: Entry): 'uploads' | 'anyType' | 'shared' => {
      if (body === undefined) return rawBody && info.method !== 'HEAD' ? 'anyType' : 'shared'
      return multipart.enabled === undefined && hasUpload(body) ? 'uploads' : 'shared'
    }
    const scopes: Record<ReturnType<typeof scopeOf>, Entry[]> = {
      shared: [],
      uploads: [],
      anyType: [],
    }
    for (const entry of entries) scopes[scopeOf(entry)].push(entry)
    for (const entry of scopes.shared) add(fastify, entry)
    if (scopes.uploads.length > 0) {
      // The plugin's hooks cost every request in their scope, so these routes get their own.
      await fastify.register(async function uploadRoutes(scope) {
        await (await import('./body/multipart.ts')).addMultipart(scope, multipart)
        for (const entry of scopes.uploads) add(scope, entry)
      })
    }
    if (scopes.anyType.length > 0) {
      await fastify.register(async function rawBodyRoutes(scope) {
        takeAnyType(scope)
        for (const entry of scopes.anyType) add(scope, entry)
      })
    }
    // By now, interceptors and plugins have read the options that they know.
    const warnings = entries.flatMap((it) => it.complaints().map((end) => `${it.place()} ${end}`))
    for (const warning of new Set(warnings)) log.warn(warning)
    for (const { name, declaration = {} } of controllers) {
      for (const end of controllerComplaints(declaration))
        log.warn(`The controller '${name}' ${end}`)
    }
  },
})
