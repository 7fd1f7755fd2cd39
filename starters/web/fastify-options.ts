import type {
  FastifyContextConfig,
  FastifyInstance,
  FastifyRequest,
  RouteShorthandOptions,
} from 'fastify'

/** Those that can refuse a request before its handler runs. */
export const REQUEST_HOOKS = ['onRequest', 'preParsing', 'preValidation', 'preHandler'] as const

export const HOOKS = [
  ...REQUEST_HOOKS,
  'preSerialization',
  'onSend',
  'onResponse',
  'onError',
  'onTimeout',
  'onRequestAbort',
] as const

export type HookName = (typeof HOOKS)[number]

/** The `WebSocket` of `ws`, in a program that has the types of `@fastify/websocket`. */
export type Socket = FastifyInstance extends { websocketServer: { clients: Set<infer Client> } }
  ? Client
  : unknown

/** As a method, so that a hook may declare a narrower request, as it may in Fastify. */
type Hook<Declared> = Declared extends (this: infer This, ...args: infer Args) => infer Returned
  ? { hook(this: This, ...args: Args): Returned }['hook']
  : never

type Hooks = {
  readonly [Name in HookName]?:
    | Hook<RouteShorthandOptions[Name]>
    | readonly Hook<RouteShorthandOptions[Name]>[]
}

/** Plugins may give Fastify's routes options by these names too. */
type Replaced = HookName | 'config' | 'schema' | 'websocket' | 'auth' | 'rateLimit' | 'rawBody'

type Config = FastifyContextConfig & { readonly auth?: never }

/** Fastify's own options of a route, and those that its plugins declare. */
export interface FastifyOptions extends Readonly<Omit<RouteShorthandOptions, Replaced>>, Hooks {
  /** It is in `request.routeOptions.config`. */
  readonly config?: Config | (Config & Readonly<Record<string, unknown>>)
  /** Fastify's way to give `params`, `query`, `headers`, `body`, `response` and `openapi`. */
  readonly schema?: object
  // Not Fastify's. An application may have declared one itself, and only an inherited one gives way.
  /** Keeps the body's bytes, as they were sent, in `request.rawBody`. For checking a signature. */
  readonly rawBody?: boolean
  /** With `@fastify/websocket`: the handler gets `(socket, request)`. */
  readonly websocket?: boolean
  /** With `@fastify/websocket`: takes the sockets of a route whose handler serves HTTP. */
  wsHandler?(socket: Socket, request: FastifyRequest): unknown
}
