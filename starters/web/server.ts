import type { AddressInfo } from 'node:net'
import type { FastifyInstance } from 'fastify'
import type { Resolved, Server } from 'leaven'
import { failure } from './errors.ts'
import type { ServerProperties } from './properties.ts'

export function httpServer({ port, address }: Resolved<typeof ServerProperties>): Server {
  return {
    async listen(fastify) {
      // Fastify logs every address; the start-up line says it once.
      const { level } = fastify.log
      fastify.log.level = 'error'
      try {
        await fastify.listen({ port, host: address.trim() })
      } catch (error) {
        throw explain(error as NodeJS.ErrnoException, address, port)
      } finally {
        fastify.log.level = level
      }
      return urlOf(fastify)
    },

    async close(fastify, deadline) {
      const sweep = setInterval(() => fastify.server.closeIdleConnections(), 20)
      deadline.addEventListener('abort', () => fastify.server.closeAllConnections())
      try {
        await fastify.close()
      } finally {
        clearInterval(sweep)
      }
    },
  }
}

function urlOf(fastify: FastifyInstance): string {
  const { address, port } = fastify.server.address() as AddressInfo
  const host = ['0.0.0.0', '::'].includes(address) ? '127.0.0.1' : address
  return `http://${host.includes(':') ? `[${host}]` : host}:${port}`
}

function explain(error: NodeJS.ErrnoException, address: string, port: number): Error {
  if (error.code === 'EADDRINUSE') {
    return failure(
      'LEAVEN_PORT_IN_USE',
      `Port ${port} on ${address} is already in use.`,
      'Stop the process that listens there, or choose another port with --server.port.',
      error,
    )
  }
  return failure(
    'LEAVEN_LISTEN_FAILED',
    `The server cannot listen on ${address}, port ${port}: ${error.message}`,
    'Set server.address to an address of this machine, and server.port to one that this user may open.',
    error,
  )
}
