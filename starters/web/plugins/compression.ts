import { fastifyCompress } from '@fastify/compress'
import type { FastifyInstance, onSendHookHandler } from 'fastify'
import type { ServerSettings } from '../properties.ts'

export async function addCompression(
  fastify: FastifyInstance,
  { minResponseSize, mimeTypes, additionalMimeTypes }: ServerSettings['compression'],
): Promise<void> {
  const types = new Set([...mimeTypes, ...additionalMimeTypes].map((type) => type.toLowerCase()))
  const isListed = (contentType: string): boolean =>
    types.has(contentType.split(';', 1)[0]!.trim().toLowerCase())

  // The plugin compresses any stream, and every type that it knows, unless the request opts out.
  const optOut: onSendHookHandler = (request, reply, payload, done) => {
    const isSmall = Number(reply.getHeader('content-length')) < minResponseSize
    if (isSmall || !isListed(String(reply.getHeader('content-type')))) {
      request.raw.headers['x-no-compression'] = 'true'
    }
    done(null, payload)
  }
  fastify.addHook('onSend', optOut)
  await fastify.register(fastifyCompress, {
    threshold: minResponseSize,
    customTypes: isListed,
    globalDecompression: false,
  })
}
