import type { FastifyReply, FastifyRequest } from 'fastify'
import { callSite, type Site, type Static } from 'leaven'
import type { TSchema } from 'typebox'

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'HEAD' | 'OPTIONS'

/**
 * A route's annotations. A starter adds its own by declaration merging.
 *
 * @example
 * declare module 'leaven/web' {
 *   interface RouteOptions { readonly audit?: boolean }
 * }
 */
export interface RouteOptions {
  readonly params?: TSchema
  readonly query?: TSchema
  readonly headers?: TSchema
  readonly body?: TSchema
  /** The schema of the successful response, or a schema per status. */
  readonly response?: TSchema | Readonly<Record<number, TSchema>>
  /** The status of a successful response. Defaults to 200. */
  readonly status?: number
  /** Keeps the body's bytes, as they were sent, in `request.rawBody`. For checking a signature. */
  readonly rawBody?: boolean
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
  readonly method: Method
  /** The pattern, such as `/users/:id`. */
  readonly path: string
  readonly options: RouteOptions
}

/** What `route.get` and its kin return. */
export interface Route {
  readonly method: Method
  readonly path: string
  readonly options: RouteOptions
  /** @internal */ readonly handler: (request: FastifyRequest, reply: FastifyReply) => unknown
  /** @internal */ readonly site: Site
}

type ParamNames<Path> = Path extends `${string}:${infer Name}/${infer Rest}`
  ? Name | ParamNames<Rest>
  : Path extends `${string}:${infer Name}`
    ? Name
    : Path extends `${string}*`
      ? '*'
      : never

type Part<Options, Name extends string, Otherwise> =
  Options extends Record<Name, infer Schema extends TSchema> ? Static<Schema> : Otherwise

type LowerCased<T> = { [Key in keyof T as Lowercase<Key & string>]: T[Key] }

/** A response is only read, so a handler may return lists that are read-only. */
type Unchanged<T> = T extends object ? { readonly [Key in keyof T]: Unchanged<T[Key]> } : T

type Result<Options> = Options extends { readonly response: infer Response }
  ? keyof Response extends number
    ? { [Status in keyof Response]: Static<Extract<Response[Status], TSchema>> }[keyof Response]
    : Static<Extract<Response, TSchema>>
  : unknown

export type RouteRequest<Path extends string = string, Options = {}> = FastifyRequest<{
  Params: Part<Options, 'params', Record<ParamNames<Path>, string>>
  Querystring: Part<Options, 'query', Record<string, string | string[] | undefined>>
  Headers: LowerCased<Part<Options, 'headers', {}>>
  Body: Part<Options, 'body', unknown>
}> &
  RequestExtras<Options> &
  (Options extends { readonly rawBody: true } ? { readonly rawBody: Buffer } : unknown)

export type Handler<Path extends string, Options> = (
  request: RouteRequest<Path, Options>,
  reply: FastifyReply,
) => Unchanged<Result<Options>> | FastifyReply | Promise<Unchanged<Result<Options>> | FastifyReply>

type Exact<Options> = Options & Record<Exclude<keyof Options, keyof RouteOptions>, never>

interface Declare<Base extends string> {
  <Path extends string>(path: Path, handler: Handler<`${Base}${Path}`, {}>): Route
  <Path extends string, const Options extends RouteOptions>(
    path: Path,
    options: Exact<Options>,
    handler: Handler<`${Base}${Path}`, NoInfer<Options>>,
  ): Route
}

/** Declares the routes of a controller whose path is `Base`. */
export type RouteBuilder<Base extends string = ''> = Readonly<
  Record<Lowercase<Method>, Declare<Base>>
>

type Rest = [Route['handler']] | [RouteOptions, Route['handler']]

const declare =
  (method: Method) =>
  (path: string, ...rest: Rest): Route => {
    const [options, handler] = rest.length === 1 ? [{}, rest[0]] : rest
    return { method, path, options, handler, site: callSite() }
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
} as RouteBuilder<string>

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Set on the routes of controllers. */
    route?: RouteInfo
  }
}
