import { type AddressInfo, isIPv6 } from 'node:net'
import { fastify as createFastify, type FastifyInstance, LogController } from 'fastify'
import { HttpError } from 'leaven/web'
import { failure } from './errors.ts'
import type { Parts } from './parts.ts'

const REQUEST_TIMEOUT_MS = 30_000

/** The server of `management.server.port`. It shares the application's guard and error handler. */
export class ManagementServer {
  readonly fastify: FastifyInstance
  url: string | undefined
  readonly #host: string
  readonly #port: number

  constructor(
    main: FastifyInstance,
    { application, guard, settings, server }: Parts,
    port: number,
  ) {
    this.#host = settings.server.address?.trim() || server.address.trim()
    this.#port = port
    this.fastify = createFastify({
      loggerInstance: main.log.child({}, { level: 'warn' }),
      logController: new LogController({ disableRequestLogging: true }),
      routerOptions: { ignoreTrailingSlash: true },
      requestTimeout: REQUEST_TIMEOUT_MS,
      forceCloseConnections: true,
    })
    this.fastify.decorate('leaven', application)
    this.fastify.setErrorHandler(main.errorHandler)
    this.fastify.setNotFoundHandler(() => {
      throw new HttpError(404)
    })
    guard?.protect(this.fastify)
  }

  async listen(): Promise<void> {
    try {
      await this.fastify.listen({ port: this.#port, host: this.#host })
    } catch (error) {
      throw failure(
        'LEAVEN_MANAGEMENT_SERVER_FAILED',
        `The actuator cannot listen on ${this.#host}, port ${this.#port}: ${String(error)}`,
        'Set management.server.port to a free port, and management.server.address to an address of this machine.',
        error,
      )
    }
    const { address, port } = this.fastify.server.address() as AddressInfo
    const host = ['0.0.0.0', '::'].includes(address) ? '127.0.0.1' : address
    this.url = `http://${isIPv6(host) ? `[${host}]` : host}:${port}`
  }
}
