import type { FastifyInstance } from 'fastify'
import { type Token, token } from 'leaven'
import type { RouteOptions } from './route.ts'

/** Enforces the route option `auth`. The security starter provides it. */
export interface Guard {
  /** Protects the routes that are added to this instance from now on. */
  protect(fastify: FastifyInstance): void
}

export const Guard: Token<Guard> = token('guard')

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route option `auth`, for the routes of plain Fastify plugins too. */
    auth?: RouteOptions['auth']
  }
}
