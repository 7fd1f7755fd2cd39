import type { FastifyInstance } from 'fastify'
import { type Token, token } from 'leaven'
import type { RouteOptions } from './route.ts'

/** Enforces the route option `auth`. The security starter provides it. */
export interface Guard {
  /** Protects the routes that are added to this instance from now on. */
  protect(fastify: FastifyInstance): void
  /** The word before the token in the Authorization header, for the OpenAPI document. */
  readonly scheme?: string
  /** The rule in force for a route with this path and option, for the OpenAPI document. */
  authOf?(url: string, auth: RouteOptions['auth']): NonNullable<RouteOptions['auth']>
}

export const Guard: Token<Guard> = token('guard')

/** Inside Fastify's module, `RouteOptions` would be Fastify's. */
type Auth = RouteOptions['auth']

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route option `auth`, for the routes of plain Fastify plugins too. */
    auth?: Auth
  }
}
