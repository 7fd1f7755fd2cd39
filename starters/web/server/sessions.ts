import type { FastifyInstance, preValidationHookHandler } from 'fastify'

/**
 * `@fastify/session` compares its cookie's path with a URL that has lost the context path, and then
 * keeps no session. It shows its options to nobody, so the first such request has to tell.
 */
export function warnOfLostSessions(fastify: FastifyInstance): void {
  const { contextPath } = fastify
  let hasWarned = false
  const check: preValidationHookHandler = (request, _reply, done) => {
    const { session } = request as { session?: { sessionId?: string } | null }
    if (!hasWarned && session && session.sessionId === undefined) {
      hasWarned = true
      request.log.warn(
        `@fastify/session keeps no session for ${contextPath}${request.routeOptions.url}: it ` +
          `compares the path of its cookie with a URL without the context path ${contextPath}. ` +
          "Set its cookie.path to '/'. To send the cookie to this application alone, call " +
          `request.session.options({ path: '${contextPath}' }) in an onRequest hook.`,
      )
    }
    done()
  }
  fastify.addHook('onRoute', function (route) {
    if (!this.hasRequestDecorator('sessionStore')) return
    route.preValidation = [check, ...[route.preValidation ?? []].flat()]
  })
}
