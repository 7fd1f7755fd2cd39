// Version 1 of a lease in a database, which docs/scheduling.md describes: a row for each job.
import type { DataSource, Dialect } from 'leaven/datasource'
import { failure, reasonOf } from '../errors.ts'
import { type LeaseStore, valuesOf } from './store.ts'

const TABLE = 'leaven_leases_v1'

/** The server's time, in milliseconds since 1970, whatever the session's time zone. */
const NOW: Record<Dialect, string> = {
  mysql: "(timestampdiff(microsecond, '1970-01-01', utc_timestamp(3)) div 1000)",
  postgres: 'cast(floor(extract(epoch from clock_timestamp()) * 1000) as bigint)',
  sqlite: "cast(round((julianday('now') - 2440587.5) * 86400000) as integer)",
}

interface Row {
  readonly now_ms: unknown
  readonly holder: string | null
  readonly last_tick: unknown
  readonly expires_at: unknown
}

/** Each change is one statement, so the row's own lock decides between instances. */
export async function databaseLeases(source: DataSource, application: string): Promise<LeaseStore> {
  await ensureTable(source)
  const isMysql = source.dialect === 'mysql'
  const row = 'application = ? and job = ?'
  const select = `select ${NOW[source.dialect]} as now_ms, holder, last_tick, expires_at
    from (select 1) as anchor left join ${TABLE} on ${row}`
  const update = `update ${TABLE} set holder = ?, last_tick = ?, expires_at = ?
    where ${row} and holder = ? and last_tick = ? and expires_at = ?`
  const insert = `insert ${isMysql ? 'ignore' : ''} into ${TABLE}
    (holder, last_tick, expires_at, application, job) values (?, ?, ?, ?, ?)
    ${isMysql ? '' : 'on conflict do nothing'}`

  return {
    place: `in the table ${TABLE}`,
    async read(job) {
      const { rows } = await source.query<Row>(select, [application, job])
      const { now_ms, holder, last_tick, expires_at } = rows[0]!
      const times = { lastTick: Number(last_tick), expiresAt: Number(expires_at) }
      return { now: Number(now_ms), lease: holder === null ? undefined : { holder, ...times } }
    },
    async replace(job, seen, next) {
      const values = [...valuesOf(next), application, job, ...valuesOf(seen)]
      return (await source.query(seen ? update : insert, values)).affectedRows > 0
    },
  }
}

/** Looks first, so that a user who may not create tables can use one that exists. */
async function ensureTable(source: DataSource): Promise<void> {
  const exists = (): Promise<boolean> =>
    source.query(`select 1 from ${TABLE} where 1 = 0`).then(
      () => true,
      () => false,
    )
  if (await exists()) return
  try {
    await source.query(`create table if not exists ${TABLE} (
      application varchar(255) not null,
      job varchar(100) not null,
      holder varchar(255) not null,
      last_tick bigint not null,
      expires_at bigint not null,
      primary key (application, job)
    ) ${source.dialect === 'mysql' ? 'character set utf8mb4 collate utf8mb4_bin' : ''}`)
  } catch (error) {
    // On PostgreSQL, 'if not exists' fails for all but one of the instances that start together.
    if (await exists()) return
    throw failure(
      'LEAVEN_LEASE_STORE_UNAVAILABLE',
      `Exclusive jobs need the table ${TABLE} in ${source.url}, and it cannot be created: ${reasonOf(error)}`,
      'Create it as docs/scheduling.md shows, or set leaven.scheduling.lease.store=redis.',
      error,
    )
  }
}
