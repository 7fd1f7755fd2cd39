import { type AddressInfo, isIP } from 'node:net'
import type { FastifyInstance } from 'fastify'
import type { CheckContext, LeavenError, Server } from 'leaven'
import { failure } from '../errors.ts'
import type { ServerSettings } from '../properties.ts'
import { Connections } from './connections.ts'
import { InFlight } from './in-flight.ts'

/** Only a suspicion: a test, or a host's server, never listens there. */
export function checkAddress(
  { address, port }: ServerSettings,
  suspect: CheckContext['suspect'],
): void {
  const host = address.trim()
  if (isIP(host) || !/[\s:/@*]/.test(host)) return
  suspect(explain(new Error('that is neither an address nor a host name'), address, port))
}

export function httpServer({ port, address, shutdown }: ServerSettings): Server {
  let connections: Connections | undefined
  return {
    async listen(fastify) {
      connections = new Connections(fastify.server)
      // For `localhost` Fastify would open a second server, which nothing here could drain.
      const host = address.trim().replace(/^localhost$/, '127.0.0.1')
      // Fastify logs every address; the start-up line says it once.
      const { level } = fastify.log
      fastify.log.level = 'error'
      try {
        await fastify.listen({ port, host })
      } catch (error) {
        throw explain(error as NodeJS.ErrnoException, address, port)
      } finally {
        fastify.log.level = level
      }
      return urlOf(fastify)
    },

    async close(fastify, deadline) {
      const cutOff = (): void => {
        connections?.destroy()
        InFlight.of(fastify).abandon()
      }
      connections?.drain()
      deadline.addEventListener('abort', cutOff)
      if (shutdown === 'immediate') cutOff()
      try {
        await fastify.close()
      } finally {
        connections?.destroy()
      }
    },
  }
}

function urlOf(fastify: FastifyInstance): string {
  const { address, port } = fastify.server.address() as AddressInfo
  const host = ['0.0.0.0', '::'].includes(address) ? '127.0.0.1' : address
  const scheme = 'setSecureContext' in fastify.server ? 'https' : 'http'
  return `${scheme}://${host.includes(':') ? `[${host}]` : host}:${port}`
}

function explain(error: NodeJS.ErrnoException, address: string, port: number): LeavenError {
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
