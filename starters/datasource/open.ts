import type { Logger } from 'leaven'
import type { DataSource } from './data-source.ts'
import type { PoolSettings } from './properties.ts'

/** As the properties under `leaven.datasource`. Times are in milliseconds. */
export interface DataSourceOptions {
  readonly url: string
  readonly username?: string | undefined
  readonly password?: string | undefined
  readonly replicas?: readonly string[]
  readonly queryTimeout?: number
  readonly pool?: Partial<PoolSettings>
  readonly name?: string
  /** Where relative paths start. Defaults to the working directory. */
  readonly root?: string
  readonly logger?: Pick<Logger, 'warn'>
  /** How long `close` waits for borrowed connections before it cuts them. Defaults to 30 seconds. */
  readonly closeTimeout?: number | undefined
  /** Asked while it waits for a database that does not answer yet. `false` gives up at once. */
  readonly keepWaiting?: () => boolean
}

/**
 * Connects to a database, for a `DataSource` bean of your own.
 *
 * @example
 * bean({
 *   provides: DataSource,
 *   create: async () => openDataSource({ url: await vault.read('database-url') }),
 *   destroy: (source) => source.close(),
 * })
 */
export async function openDataSource(options: DataSourceOptions): Promise<DataSource> {
  const targets = await (await import('./targets.ts')).targetsOf(options)
  const { PooledDataSource } = await import('./pooled-data-source.ts')
  return PooledDataSource.open(targets, options)
}
