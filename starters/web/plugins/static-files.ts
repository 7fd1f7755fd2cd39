import { fastifyStatic } from '@fastify/static'
import type { FastifyInstance } from 'fastify'

const HIDDEN = /(?:^|[/\\])\.(?!well-known[/\\])/

export async function addStaticFiles(
  fastify: FastifyInstance,
  root: string,
  maxAge: number,
): Promise<void> {
  // In a scope, so that the application can still register the plugin for other folders.
  await fastify.register(async function staticFiles(scope) {
    await scope.register(fastifyStatic, { root, maxAge, serve: false, dotfiles: 'allow' })
    const schema = { hide: true } as object
    scope.get<{ Params: { '*': string } }>('/*', { schema }, async (request, reply) => {
      const path = request.params['*']
      if (HIDDEN.test(path)) return reply.callNotFound()
      return reply.sendFile(`/${path}`)
    })
  })
}
