import type { Health, HealthIndicator, Meter } from 'leaven'
import type { DataSource, PoolStatus } from './data-source.ts'

/** Replicas do not count: their work falls back to the primary. */
export function databaseHealth(sources: readonly DataSource[]): HealthIndicator {
  return {
    name: 'db',
    async check(signal) {
      const results = await Promise.all(sources.map((source) => healthOf(source, signal)))
      if (results.length === 1) return results[0]!
      return {
        status: results.every(({ status }) => status === 'UP') ? 'UP' : 'DOWN',
        details: Object.fromEntries(sources.map(({ name }, index) => [name, results[index]])),
      }
    },
  }
}

async function healthOf(source: DataSource, signal: AbortSignal): Promise<Health> {
  const details = { database: source.product }
  // SQLite's only connection may be in a long transaction, which is no fault.
  if (source.dialect === 'sqlite' && source.pools()[0]?.active) return { status: 'UP', details }
  try {
    const connection = await source.acquire()
    const giveUp = (): void => connection.destroy()
    signal.addEventListener('abort', giveUp)
    try {
      signal.throwIfAborted()
      await connection.query('select 1')
    } finally {
      signal.removeEventListener('abort', giveUp)
      connection.release()
    }
    return { status: 'UP', details }
  } catch (error) {
    const reason = error instanceof Error ? error.message : String(error)
    return { status: 'DOWN', details: { ...details, error: reason } }
  }
}

export function poolMeters(sources: readonly DataSource[]): Meter[] {
  const meter = (figure: Exclude<keyof PoolStatus, 'name'>, description: string): Meter => ({
    name: `db.connections.${figure}`,
    description,
    type: figure === 'timeouts' ? 'counter' : 'gauge',
    read: () =>
      sources
        .flatMap((source) => source.pools())
        .map((pool) => ({ tags: { pool: pool.name }, value: pool[figure] })),
  })
  return [
    meter('active', 'Connections that are in use.'),
    meter('idle', 'Connections that are open and free.'),
    meter('pending', 'Callers that wait for a connection.'),
    meter('max', 'The most connections that the pool opens.'),
    meter('timeouts', 'Callers that gave up waiting for a connection.'),
  ]
}
