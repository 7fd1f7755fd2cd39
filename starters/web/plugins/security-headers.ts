import { fastifyHelmet } from '@fastify/helmet'
import type { FastifyInstance } from 'fastify'
import type { WebSettings } from '../properties.ts'

export async function addSecurityHeaders(
  fastify: FastifyInstance,
  { contentSecurityPolicy: policy, hstsMaxAge, frameOptions }: WebSettings['securityHeaders'],
): Promise<void> {
  await fastify.register(fastifyHelmet, {
    // Helmet's `upgrade-insecure-requests` would break every page that is served over plain HTTP.
    contentSecurityPolicy: policy === undefined && {
      directives: { upgradeInsecureRequests: null },
    },
    strictTransportSecurity: hstsMaxAge > 0 && { maxAge: Math.round(hstsMaxAge / 1000) },
    xFrameOptions: { action: frameOptions },
  })
  const header = policy?.replace(/\s+/g, ' ').trim()
  if (!header) return
  fastify.addHook('onRequest', (_request, reply, done) => {
    reply.header('content-security-policy', header)
    done()
  })
}
