import type { IncomingMessage } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { failure } from '../errors.ts'
import { HttpError } from '../http-error.ts'

/** Where a request outside the context path is sent, to be refused. */
const OUTSIDE = '/(outside)/the/context/path'
/** The router refuses this, as it does any path that it cannot decode. */
const UNDECODABLE = '/%'

/** `api/` and `/api` both give `/api`; `/` gives nothing. */
export function contextPathOf(written: string): string {
  const segments = written.trim().split('/').filter(Boolean)
  if (segments.every((segment) => /^(?!\.+$)[\w.~-]+$/.test(segment))) {
    return segments.map((segment) => `/${segment}`).join('')
  }
  throw failure(
    'LEAVEN_WEB_SETTING_INVALID',
    `server.context-path is '${written}', which is not a plain path.`,
    'Use letters, digits and - _ . ~ between the slashes, such as /api/v1.',
  )
}

/** Takes the context path off before routing, so that it holds for the routes of every plugin. */
export function urlRewriter(contextPath: string): (request: IncomingMessage) => string {
  return ({ url = '/' }) => {
    if (url.includes('%') && !isDecodable(url)) return UNDECODABLE
    if (contextPath === '') return url
    const path = url.startsWith('/') ? url : url.replace(/^https?:\/\/[^/?]*/i, '')
    if (!path.startsWith(contextPath)) return OUTSIDE
    const rest = path.slice(contextPath.length)
    if (rest.startsWith('/')) return rest
    return rest === '' || rest.startsWith('?') ? `/${rest}` : OUTSIDE
  }
}

/** A hook, because a route with a wildcard would match whatever the request was rewritten to. */
export function refuseOutsiders(fastify: FastifyInstance): void {
  fastify.addHook('onRequest', ({ url }, _reply, done) => {
    done(url === OUTSIDE ? new HttpError(404) : undefined)
  })
}

function isDecodable(url: string): boolean {
  try {
    decodeURIComponent(url)
    return true
  } catch {
    return false
  }
}

declare module 'fastify' {
  interface FastifyInstance {
    /** What links must put before a route's path: `server.context-path`, such as `/api`, or ''. */
    readonly contextPath: string
  }
}
