import { once } from 'node:events'
import type { Cluster, Redis } from 'ioredis'
import { type Application, type Health, type Logger, withinTime } from 'leaven'
import { failure } from '../errors.ts'
import type { RedisSettings } from '../properties.ts'
import { reasonOf } from './connection.ts'

interface Parts {
  readonly client: Redis
  readonly settings: RedisSettings
  readonly application: Application
  readonly logger: Logger
}

const REFUSALS =
  /\b(?:WRONGPASS|NOAUTH|ERR (?:invalid password|DB index is out|No such master|This instance has cluster))/
const REPEAT_WARNING_MS = 60_000

/** How this starter talks to Redis: never for longer than the time limit, and not while it is down. */
export class RedisLink {
  /** Every key begins with this, so that applications can share a server. */
  readonly namespace: string
  readonly #client: Redis
  readonly #timeout: number
  readonly #logger: Logger
  readonly #server: string
  /** Why the connection is gone, while it is. */
  #outage: string | undefined
  #warnedAt = Number.NEGATIVE_INFINITY

  /** Waits for the first connection. A server that is down may come back; wrong settings do not. */
  static async open(parts: Parts): Promise<RedisLink> {
    const link = new RedisLink(parts)
    const { client, settings } = parts
    try {
      const timedOut = (): Error => new Error(`no connection within ${settings.connectTimeout} ms`)
      // The 'error' event tells why it failed; this promise only says that it did.
      if (client.status === 'wait') client.connect().catch(() => {})
      if (!link.isUsable) await withinTime(once(client, 'ready'), settings.connectTimeout, timedOut)
    } catch (error) {
      if (REFUSALS.test(reasonOf(error))) {
        throw failure(
          'LEAVEN_REDIS_REFUSED',
          `Redis at ${link.#server} refused the connection: ${reasonOf(error)}`,
          'Check the user, the password and the database under leaven.redis, and what it says of Sentinels or a cluster.',
        )
      }
      link.#lost(error)
    }
    client.on('error', (error) => link.#lost(error)).on('ready', () => link.#regained())
    return link
  }

  private constructor({ client, settings, application, logger }: Parts) {
    const { path, sentinels, name, host, port } = client.options
    this.namespace = application.name
    this.#client = client
    this.#timeout = settings.timeout
    this.#logger = logger
    const single = path ?? (sentinels ? `'${name}'` : `${host}:${port}`)
    this.#server = client.isCluster ? settings.cluster.nodes.join(', ') || 'its cluster' : single
    // Without a listener, ioredis prints errors to the console.
    client.on('error', () => {})
  }

  get isUsable(): boolean {
    return this.#client.status === 'ready'
  }

  get isClosed(): boolean {
    return this.#client.status === 'end'
  }

  /**
   * Runs a Lua script, and gives undefined if Redis cannot. The text is sent each time: after a
   * NOSCRIPT, a second attempt would overtake or fall behind other commands.
   */
  async run<Reply>(
    script: string,
    key: string,
    values: readonly (string | number)[],
  ): Promise<Reply | undefined> {
    if (!this.isUsable) return undefined
    try {
      // Each caller knows what its script returns.
      return (await this.#inTime(this.#client.eval(script, 1, key, ...values))) as Reply
    } catch (error) {
      // The error itself is not logged: it carries the command, with the cached value.
      const reason = reasonOf(error)
      const advice = reason.startsWith('MOVED')
        ? ' (for a cluster, set leaven.redis.cluster.nodes)'
        : ''
      this.warn(`failed a command: ${reason}${advice}`)
      return undefined
    }
  }

  /** Completes "Redis ...". What goes wrong with one command does with many, so it is said sparingly. */
  warn(problem: string): void {
    if (performance.now() - this.#warnedAt < REPEAT_WARNING_MS) return
    this.#warnedAt = performance.now()
    this.#logger.warn(`Redis at ${this.#server} ${problem}`)
  }

  async health(): Promise<Health> {
    const server = this.#server
    try {
      if (!this.isUsable) throw new Error(this.#outage ?? 'not connected')
      const info = await this.#inTime(infoOf(this.#client))
      return { status: 'UP', details: { server, version: /redis_version:(\S+)/.exec(info)?.[1] } }
    } catch (error) {
      return { status: 'DOWN', details: { server, error: reasonOf(error) } }
    }
  }

  #inTime<T>(command: Promise<T>): Promise<T> {
    return withinTime(command, this.#timeout, () => new Error(`no answer in ${this.#timeout} ms`))
  }

  #lost(error: unknown): void {
    const isNews = this.#outage === undefined
    this.#outage = reasonOf(error)
    if (!isNews) return
    this.#logger.warn(
      `Redis at ${this.#server} is out of reach (${this.#outage}). Until it is back, caches call ` +
        'their loaders and each instance counts the rate limit by itself.',
    )
  }

  #regained(): void {
    if (this.#outage !== undefined) this.#logger.info(`Redis at ${this.#server} is back.`)
    this.#outage = undefined
  }
}

/** Each cache lives on one of a cluster's primaries, so all of them must answer. */
async function infoOf(client: Redis): Promise<string> {
  if (!client.isCluster) return client.info('server')
  const primaries = (client as unknown as Cluster).nodes('master')
  const [state, info = ''] = await Promise.all([
    client.cluster('INFO'),
    ...primaries.map((node) => node.info('server')),
  ])
  if (!state.includes('cluster_state:ok')) throw new Error('some of its slots have no primary')
  return info
}
