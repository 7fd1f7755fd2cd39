import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import type { Listener } from 'leaven'
import { failure } from './errors.ts'
import { gatherEndpoints } from './gather.ts'
import { HealthEndpoint } from './health/endpoint.ts'
import type { ManagementServer } from './management-server.ts'
import type { Parts } from './parts.ts'
import { discovery, type Exposed, joinPath, serve } from './routes.ts'

/** Puts the endpoints on the application's server or on one of their own, for as long as it runs. */
export class Actuator implements Listener {
  readonly #parts: Parts
  readonly #health: HealthEndpoint
  readonly #exposed: readonly Exposed[]
  readonly #ownPort: number | undefined
  #server: ManagementServer | undefined
  /** The base path as a client writes it. */
  #linkPath = ''
  #wasReady = false

  static async assemble(parts: Parts): Promise<Actuator> {
    if (parts.settings.endpoints.web.roles.length > 0 && !parts.guard) {
      throw failure(
        'LEAVEN_ENDPOINT_UNGUARDED',
        'management.endpoints.web.roles is set, and the security starter is off: the endpoints would be open to all.',
        'Turn the security starter on, or unset the property.',
      )
    }
    parts.registry?.follow(parts.meters.flat())
    const health = new HealthEndpoint(parts)
    return new Actuator(parts, health, await gatherEndpoints(parts, health))
  }

  private constructor(parts: Parts, health: HealthEndpoint, exposed: readonly Exposed[]) {
    this.#parts = parts
    this.#health = health
    this.#exposed = exposed
    this.#ownPort = ownPortOf(parts)
  }

  async mount(main: FastifyInstance): Promise<void> {
    const { settings } = this.#parts
    const { web } = settings.endpoints
    if (this.#exposed.length === 0) return

    if (this.#ownPort !== undefined) {
      const { ManagementServer } = await import('./management-server.ts')
      this.#server = new ManagementServer(main, this.#parts, this.#ownPort)
    }
    const home = this.#server?.fastify ?? main
    const root = this.#server ? settings.server.basePath : ''
    const basePath = joinPath(root, web.basePath)
    this.#linkPath = this.#server ? basePath : main.contextPath + basePath
    // At the root, the list would take the place of the application's own home page.
    const isListed = web.discovery.enabled && joinPath(web.basePath) !== ''
    const links = isListed ? [discovery(this.#exposed)] : []
    await serve(home, basePath, [...links, ...this.#exposed], web)

    if (!this.#exposed.some(({ endpoint }) => endpoint === this.#health)) return
    for (const { side, exposed } of this.#health.additionalPaths()) {
      await (side === 'server'
        ? serve(main, '', [exposed], web)
        : serve(home, root, [exposed], web))
    }
  }

  async started(): Promise<void> {
    const { application, logger } = this.#parts
    if (!this.#server || (application.url === undefined && !application.embedded)) return
    await this.#server.listen()
    logger.info(`The actuator is on ${this.#server.url}${this.#linkPath}`)
  }

  ready(): void {
    this.#wasReady = true
    const { application, logger } = this.#parts
    const url = this.#server ? this.#server.url : application.url
    const page = this.#exposed.find(({ endpoint }) => endpoint.id === 'console')
    if (url && page) logger.info(`Console: ${url}${this.#linkPath}${page.path}`)
  }

  /** Readiness is down already. The delay lets load balancers notice before the port closes. */
  async stopping(): Promise<void> {
    const { health, logger } = this.#parts
    const { shutdownDelay } = health.probes
    if (!this.#wasReady || shutdownDelay === 0) return
    logger.info(`Readiness is down; accepting requests for ${shutdownDelay} ms more`)
    await sleep(shutdownDelay)
  }

  /** Called after the application's server has drained, so that probes are answered until then. */
  async close(): Promise<void> {
    await this.#server?.fastify.close()
  }
}

function ownPortOf({ settings, server, application }: Parts): number | undefined {
  const { port, address } = settings.server
  const isShared = port === undefined || (port === server.port && port > 0 && !application.embedded)
  if (!isShared) return port
  if (!address?.trim() || address.trim() === server.address.trim()) return undefined
  throw failure(
    'LEAVEN_MANAGEMENT_SERVER_FAILED',
    `management.server.address is set, but the endpoints share the application's server on ${server.address}.`,
    'Set management.server.port to a port other than server.port.',
  )
}
