import type { FastifyInstance } from 'fastify'
import { LeavenError } from 'leaven'
import type { Controller } from './controller.ts'
import { failure } from './errors.ts'
import { misfitsOf } from './option-shapes.ts'
import { pathOf } from './route-paths.ts'
import { withSchemaLifted } from './route-schemas.ts'
import type { Method, Route, RouteInfo, RouteOptions } from './route.ts'
import { watchOptions } from './unclaimed.ts'

/** One route of a controller, for one method. */
export interface Entry {
  readonly info: RouteInfo
  readonly route: Route
  /** `info.options` as plain data, without those that Fastify would misread. */
  readonly written: RouteOptions
  /** Names the route, to begin a sentence. Finding its line takes time. */
  readonly place: () => string
  readonly complaints: () => string[]
}

/** Fastify reads no body for these. */
const BODYLESS = ['GET', 'HEAD', 'TRACE']

export function entriesOf(
  { name: controller, path: base, routes }: Controller,
  claimed: readonly string[],
  fastify: FastifyInstance,
): Entry[] {
  return Object.entries(routes).flatMap(([key, route]) => {
    const name = `${controller}.${key}`
    const place = (): string =>
      `The route '${name}' (${route.site.describe(fastify.leaven.config.root)})`
    const entryFor = (method: Method): Entry => {
      const misfits = misfitsOf(route.options, fastify)
      const fitting = Object.entries(route.options).filter(([option]) => !misfits.has(option))
      let written = withSchemaLifted(Object.fromEntries(fitting))
      if (written.body !== undefined && BODYLESS.includes(method)) {
        if (!route.anyMethod) throw new Error(`it has a body schema, and ${method} has no body`)
        written = { ...written, body: undefined }
      }
      const { options, complaints } = watchOptions(
        { ...route.options, ...written },
        misfits,
        claimed,
        fastify,
      )
      const info = { name, controller, method, path: pathOf(base, route.path), options }
      return { info, route, written, place, complaints }
    }
    return explaining(place, () =>
      (route.anyMethod ? everyMethod(fastify, pathOf(base, route.path)) : [route.method]).map(
        entryFor,
      ),
    )
  })
}

/** CORS answers preflights through a route of its own, `OPTIONS /*`. */
function everyMethod(fastify: FastifyInstance, path: string): Method[] {
  const isTaken = path === '/*' && fastify.hasPlugin('@fastify/cors')
  return fastify.supportedMethods.filter((it) => !isTaken || it !== 'OPTIONS') as Method[]
}

/** Runs `work`, and reports what it throws as a fault of the route. */
export function explaining<T>(place: () => string, work: () => T): T {
  try {
    return work()
  } catch (error) {
    if (error instanceof LeavenError) throw error
    const message = `${place()} cannot be mounted: ${(error as Error).message}`
    throw failure('LEAVEN_ROUTE_INVALID', message, 'Correct its path or options.', error)
  }
}
