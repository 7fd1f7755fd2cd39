import type { ServerTarget } from '../url.ts'
import { type DriverError, driverError } from './link.ts'
import { PooledSession, settingsIn } from './postgres-pooler.ts'
import type { Wire } from './postgres-wire.ts'

export interface Session {
  readonly product: string
  /** Set where a pooler stands between. */
  readonly pooled: PooledSession | undefined
}

// Poolers keep these two for each client.
const SET_UP =
  "select set_config('TimeZone', 'UTC', false), set_config('DateStyle', 'ISO', false), " +
  "current_setting('server_version') as version, pg_backend_pid() as process"

// Where both spellings exist, the one that has been migrated holds the application's data.
const EXACT_SCHEMA = `select quote_ident(nspname) as name from pg_namespace where nspname::text in ($1, lower($1))
  order by exists (select from pg_class where relnamespace = pg_namespace.oid and relname = 'leaven_migrations') desc,
  nspname::text = $1 desc limit 1`

/** Gives a new or an emptied session what the URL asks for. */
export async function setUpSession(
  wire: Wire,
  { session, url, warn }: ServerTarget,
): Promise<Session> {
  const { version, process: processId } = (await wire.query(SET_UP)).rows[0]
  const product = `PostgreSQL ${String(version).split(' ')[0]}`
  const searchPath = await searchPathOf(wire, session)
  // A pooler makes up the number that it gives a client for cancelling.
  if (processId === wire.client.processID) {
    if (searchPath) await wire.query("select set_config('search_path', $1, false)", [searchPath])
    return { product, pooled: undefined }
  }
  const settings = settingsIn(session.options ?? process.env.PGOPTIONS ?? '')
  for (const [name, value] of settings) {
    if (name.startsWith('default_transaction_')) {
      // Such a setting is read before a transaction's first statement.
      const { rows } = await wire.query('select source from pg_settings where name = $1', [name])
      if (rows[0]?.source !== 'client') throw driverError('POOLER', `it drops the option ${name}`)
    }
    if (/^(?:timezone$|datestyle$|default_transaction_)/.test(name)) settings.delete(name)
    else {
      await wire
        .query('select set_config($1, $2, true)', [name, value])
        .catch((error: DriverError) => {
          if (!wire.isOpen) throw error
          // It may be meant for the pooler itself.
          warn(
            `The server behind the pooler ${url} does not take the option '${name}' (${error.code}).`,
          )
          settings.delete(name)
        })
    }
  }
  if (searchPath) settings.set('search_path', searchPath)
  return { product, pooled: new PooledSession(settings) }
}

async function searchPathOf(
  wire: Wire,
  { searchPath, mayBeName }: ServerTarget['session'],
): Promise<string | undefined> {
  if (!searchPath || !mayBeName || /^[a-z\d_]+$/.test(searchPath)) return searchPath
  const { rows } = await wire.query(EXACT_SCHEMA, [searchPath])
  return (rows[0]?.name as string | undefined) ?? searchPath
}
