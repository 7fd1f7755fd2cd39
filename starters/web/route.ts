import type { FastifyReply, FastifyRequest } from 'fastify'
import { callSite, type Site } from 'leaven'
import type { TSchema } from 'typebox'
import type { FastifyOptions } from './fastify-options.ts'
import type { Handler } from './handler-types.ts'

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'HEAD' | 'OPTIONS'

/**
 * A route's annotations, beside Fastify's own options and hooks. Each schema is a JSON Schema or a
 * Standard Schema. A starter adds options of its own by declaration merging; see `routeOption`.
 *
 * @example
 * declare module 'leaven/web' {
 *   interface RouteOptions { readonly audit?: boolean }
 * }
 */
export interface RouteOptions extends FastifyOptions {
  readonly params?: TSchema
  readonly query?: TSchema
  readonly headers?: TSchema
  readonly body?: TSchema
  /** The schema of the successful response, or a schema per status. */
  readonly response?: TSchema | Readonly<Record<number, TSchema>>
  /** The status of a successful response. Defaults to 200. */
  readonly status?: number
  /** Writes one line per call, with this description. */
  readonly log?: string
  /** Who may call the route, once the security starter is on. Without it: anyone with a valid token. */
  readonly auth?: 'public' | 'optional' | 'required' | { readonly roles: readonly string[] }
  /** What the OpenAPI document says beyond the schemas. `false` leaves the route out. */
  readonly openapi?:
    | false
    | {
        readonly summary?: string
        readonly description?: string
        /** Defaults to the route's name. */
        readonly operationId?: string
        /** Defaults to the controller's name. */
        readonly tags?: readonly string[]
        readonly deprecated?: boolean
      }
  /** While the rate limit is on: a limit of its own, such as `{ max: 5, timeWindow: '1m' }`, or none. */
  readonly rateLimit?: false | { readonly max: number; readonly timeWindow?: string }
}

/** What a starter adds to a handler's request, by declaration merging; it may depend on the options. */
// oxlint-disable-next-line no-unused-vars -- the parameter is for those who merge
export interface RequestExtras<Options> {}

/** A mounted route, as interceptors see it. It is also `request.routeOptions.config.route`. */
export interface RouteInfo {
  /** `<controller>.<key>` */
  readonly name: string
  readonly controller: string
  /** `route.all` is mounted once for each method, Fastify's rarer ones too, such as TRACE. */
  readonly method: Method
  /** The pattern, such as `/users/:id`. */
  readonly path: string
  readonly options: RouteOptions
}

/** What `route.get` and its kin return. */
export interface Route {
  readonly method: Method
  /** Set by `route.all`, whose `method` is GET. */
  readonly anyMethod?: true
  readonly path: string
  readonly options: RouteOptions
  /** @internal */ readonly handler: (request: FastifyRequest, reply: FastifyReply) => unknown
  /** @internal */ readonly middleware: readonly unknown[]
  /** @internal */ readonly site: Site
}

/** A function has `call`, and would pass for options that are all left out. */
type Exact<Options> = Options &
  Record<Exclude<keyof Options, keyof RouteOptions>, never> & { readonly call?: never }

/** `Absent` is the body of a request whose method has none. */
interface Declare<Base extends string, Absent = never> {
  <Path extends string>(path: Path, handler: Handler<`${Base}${Path}`, {}>): Route
  <Path extends string, const Options extends RouteOptions>(
    path: Path,
    options: Exact<Options>,
    handler: Handler<`${Base}${Path}`, NoInfer<Options>, Absent>,
  ): Route
}

/** Declares the routes of a controller whose path is `Base`. */
export type RouteBuilder<Base extends string = ''> = Readonly<
  Record<Lowercase<Method>, Declare<Base>> & { all: Declare<Base, undefined> }
>

const declare =
  (method: Method, extra?: Pick<Route, 'anyMethod'>) =>
  (path: string, ...rest: unknown[]): Route => {
    const handler = rest.pop() as Route['handler']
    const [first = {}] = rest
    const hasOptions = typeof first === 'object' && first !== null && !Array.isArray(first)
    const options = hasOptions ? first : {}
    const middleware = rest.slice(hasOptions ? 1 : 0)
    return { method, ...extra, path, options, handler, middleware, site: callSite() }
  }

// Validation makes a request fit the types that its handler was given; the compiler cannot see that.
export const routeBuilder = {
  get: declare('GET'),
  post: declare('POST'),
  put: declare('PUT'),
  patch: declare('PATCH'),
  delete: declare('DELETE'),
  head: declare('HEAD'),
  options: declare('OPTIONS'),
  all: declare('GET', { anyMethod: true }),
} as RouteBuilder<string>

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Set on the routes of controllers. */
    route?: RouteInfo
  }
}
