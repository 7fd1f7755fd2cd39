import { setTimeout as sleep } from 'node:timers/promises'
import { LeavenError } from 'leaven'
import { failure } from './errors.ts'
import type { DataSourceOptions } from './open.ts'
import type { Pool, PoolOptions } from './pool.ts'
import { DEFAULTS } from './properties.ts'

export type Patience = Pick<PoolOptions, 'initializationFailTimeout' | 'prefix' | 'warn'> &
  Pick<DataSourceOptions, 'keepWaiting'>

const RETRY_MS = 250

/** A database that was started together with the application may not listen yet. */
export async function startPatiently(pool: Pool, patience: Patience): Promise<string> {
  const { initializationFailTimeout: written, prefix, warn, keepWaiting } = patience
  const key = `${prefix}.pool.initialization-fail-timeout`
  const limit = written > 0 ? written : DEFAULTS.initializationFailTimeout
  if (written <= 0)
    warn(`${key} cannot skip the database, which start-up needs. It is ${limit} ms.`)
  const deadline = performance.now() + limit
  for (let attempt = 1; ; attempt++) {
    try {
      return await pool.start()
    } catch (error) {
      if (!(error instanceof LeavenError) || error.code !== 'LEAVEN_DATASOURCE_UNREACHABLE')
        throw error
      if (keepWaiting?.() === false) throw error
      const left = limit > 1 ? deadline - performance.now() : 0
      if (left <= 0 && attempt === 1) throw error
      if (left <= 0) {
        const action = `${error.action} If it needs longer to start, raise ${key}.`
        throw failure(error.code, `${error.message} (tried for ${limit} ms)`, action, error.cause)
      }
      if (attempt === 1)
        warn(`Waiting up to ${limit} ms for the database (${key}). ${error.message}`)
      await sleep(Math.min(left, RETRY_MS))
    }
  }
}
