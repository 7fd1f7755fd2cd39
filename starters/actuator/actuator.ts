import { setTimeout as sleep } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import { fastifyPlugin } from 'fastify-plugin'
import type { Listener } from 'leaven'
import type { Guard } from 'leaven/web'
import { gatherEndpoints } from './gather.ts'
import { HealthEndpoint } from './health/endpoint.ts'
import { additionalPaths } from './health/groups.ts'
import { hasDiscovery, joinPath, ownPortOf } from './layout.ts'
import type { ManagementServer } from './management-server.ts'
import type { Parts } from './parts.ts'
import { discovery, type Exposed, serve } from './routes.ts'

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
    parts.registry?.follow(parts.meters.flat())
    const health = new HealthEndpoint(parts)
    return new Actuator(parts, health, await gatherEndpoints(parts, health))
  }

  private constructor(parts: Parts, health: HealthEndpoint, exposed: readonly Exposed[]) {
    this.#parts = parts
    this.#health = health
    this.#exposed = exposed
    this.#ownPort = ownPortOf(parts, parts.application.embedded)
  }

  async mount(main: FastifyInstance): Promise<void> {
    const { settings, guard } = this.#parts
    if (this.#exposed.length === 0) return
    if (guard && !main.hasPlugin('security')) await protect(main, guard)

    if (this.#ownPort !== undefined) {
      const { ManagementServer } = await import('./management-server.ts')
      this.#server = new ManagementServer(main, this.#parts, this.#ownPort)
    }
    const home = this.#server?.fastify ?? main
    const root = this.#server ? settings.server.basePath : ''
    const basePath = joinPath(root, settings.endpoints.web.basePath)
    this.#linkPath = this.#server ? basePath : main.contextPath + basePath
    const links = hasDiscovery(settings) ? [discovery(this.#exposed)] : []
    await serve(home, basePath, [...links, ...this.#exposed], this.#parts)

    if (!this.#exposed.some(({ endpoint }) => endpoint === this.#health)) return
    for (const { group, side, path } of additionalPaths(this.#parts.health)) {
      const exposed: Exposed = { endpoint: this.#health.only(group), path, access: 'read-only' }
      await (side === 'server'
        ? serve(main, '', [exposed], this.#parts)
        : serve(home, root, [exposed], this.#parts))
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

/**
 * An application's own guard may see only the routes that are added after it, and the dispatcher
 * would apply it after these. Under the security starter's name, it is not applied a second time.
 */
async function protect(main: FastifyInstance, guard: Guard): Promise<void> {
  await main.register(fastifyPlugin(async (it) => guard.protect(it), { name: 'security' }))
}
