import type { FastifyInstance, FastifyRequest } from 'fastify'
import { HttpError } from './http-error.ts'

export function answerNotFound(fastify: FastifyInstance): void {
  try {
    fastify.setNotFoundHandler((request, reply) => reply.send(notFound(request)))
  } catch {
    // A plugin has set its own, and Fastify has no other way to tell.
  }
}

/** 405 if the path has routes for other methods, and 404 if not. */
function notFound({ server, method, url }: FastifyRequest): HttpError {
  const allowed = server.supportedMethods.filter((other) => {
    const route = server.findRoute({ method: other, url })
    return route !== null && !isCatchAll(route.params['*'], url)
  })
  if (allowed.length === 0 || allowed.includes(method)) return new HttpError(404)
  const allow = allowed.sort().join(', ')
  return new HttpError(405, `This path takes ${allow}`, { headers: { allow } })
}

/** Static files and CORS have routes that match any path, which says nothing about this one. */
function isCatchAll(rest: string | undefined, url: string): boolean {
  if (rest === undefined) return false
  const segments = (path: string): number => path.split('/').filter(Boolean).length
  return segments(rest) >= segments(decodeURIComponent(url.split(/[?#]/, 1)[0]!))
}
