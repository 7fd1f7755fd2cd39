import { LeavenError } from 'leaven'
import {
  type AcquireOptions,
  type Connection,
  type DataSource,
  DEFAULT_NAME,
  type Dialect,
  type PoolStatus,
  type QueryResult,
} from './data-source.ts'
import { connectorFor } from './drivers/connector.ts'
import type { DataSourceOptions } from './open.ts'
import { type Patience, startPatiently } from './patient-start.ts'
import { Pool, type PoolOptions } from './pool.ts'
import { DEFAULTS } from './properties.ts'
import type { Targets } from './targets.ts'
import type { Target } from './url.ts'

/** How long a reader waits for a replica, and how long one that failed is then left alone. */
const REPLICA_WAIT_MS = 2000
const REPLICA_REST_MS = 5000

/** An in-memory database lives in its connection, so that is never replaced. */
const EMBEDDED_POOL = { maximumPoolSize: 1, minimumIdle: 1, idleTimeout: 0, maxLifetime: 0 }

interface Replica {
  readonly pool: Pool
  restsUntil: number
}

export class PooledDataSource implements DataSource {
  readonly name: string
  readonly dialect: Dialect
  readonly url: string
  product = ''
  readonly #primary: Pool
  readonly #replicas: readonly Replica[]
  readonly #options: DataSourceOptions
  #turn = 0

  static async open(
    { prefix, primary, replicas }: Targets,
    options: DataSourceOptions,
  ): Promise<DataSource> {
    const { name = DEFAULT_NAME, logger } = options
    const settings = {
      ...DEFAULTS,
      ...options.pool,
      ...(primary.dialect === 'sqlite' && EMBEDDED_POOL),
      queryTimeout: options.queryTimeout ?? DEFAULTS.queryTimeout,
      prefix,
      warn: (message: string): void => logger?.warn(message),
      keepWaiting: options.keepWaiting,
    }
    const connectionTimeout = Math.min(settings.connectionTimeout, REPLICA_WAIT_MS)
    const [first, ...others] = await Promise.all([
      poolFor(primary, { ...settings, name }),
      ...replicas.map((replica, index) =>
        poolFor(replica, { ...settings, connectionTimeout, name: `${name}-replica-${index + 1}` }),
      ),
    ])
    return new PooledDataSource(primary, first, others, options).#connect(settings)
  }

  private constructor(target: Target, primary: Pool, replicas: Pool[], options: DataSourceOptions) {
    this.name = options.name ?? DEFAULT_NAME
    this.dialect = target.dialect
    this.url = target.url
    this.#primary = primary
    this.#replicas = replicas.map((pool) => ({ pool, restsUntil: 0 }))
    this.#options = options
  }

  async query<Row>(sql: string, parameters?: readonly unknown[]): Promise<QueryResult<Row>> {
    const connection = await this.#primary.acquire()
    try {
      return await connection.query<Row>(sql, parameters)
    } finally {
      connection.release()
    }
  }

  acquire({ readOnly, queryTimeout }: AcquireOptions = {}): Promise<Connection> {
    return readOnly && this.#replicas.length > 0
      ? this.#acquireReplica(queryTimeout)
      : Promise.resolve(this.#primary.acquire(queryTimeout))
  }

  pools(): PoolStatus[] {
    return this.#pools().map((pool) => pool.status())
  }

  async close(): Promise<void> {
    await Promise.all(this.#pools().map((pool) => pool.close(this.#options.closeTimeout ?? 30_000)))
  }

  #pools(): Pool[] {
    return [this.#primary, ...this.#replicas.map(({ pool }) => pool)]
  }

  async #connect(patience: Patience): Promise<this> {
    this.product = await startPatiently(this.#primary, patience)
    await Promise.all(
      this.#replicas.map((replica) =>
        replica.pool.start().catch((error: unknown) => this.#rest(replica, error)),
      ),
    )
    return this
  }

  async #acquireReplica(queryTimeout: number | undefined): Promise<Connection> {
    const first = this.#turn++
    for (let step = 0; step < this.#replicas.length; step++) {
      const replica = this.#replicas[(first + step) % this.#replicas.length]!
      if (replica.restsUntil > performance.now()) continue
      try {
        return await replica.pool.acquire(queryTimeout)
      } catch (error) {
        this.#rest(replica, error)
      }
    }
    return this.#primary.acquire(queryTimeout)
  }

  #rest(replica: Replica, error: unknown): void {
    if (replica.restsUntil > performance.now()) return
    replica.restsUntil = performance.now() + REPLICA_REST_MS
    const reason = error instanceof LeavenError ? error.message : String(error)
    this.#options.logger?.warn(`Reading without '${replica.pool.status().name}' for now. ${reason}`)
  }
}

async function poolFor(target: Target, options: Omit<PoolOptions, 'dialect'>): Promise<Pool> {
  return new Pool(await connectorFor(target, options), { ...options, dialect: target.dialect })
}
