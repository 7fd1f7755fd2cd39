// Version 1 of a lease in a database, which docs/scheduling.md describes: a row for each job.
import type { DataSource, Dialect } from 'leaven/datasource'
import { failure, reasonOf } from '../errors.ts'
import type { LeaseStore } from './store.ts'

const TABLE = 'leaven_leases_v1'

/** The server's time, in milliseconds since 1970, whatever the session's time zone. */
const NOW: Record<Dialect, string> = {
  mysql: "(timestampdiff(microsecond, '1970-01-01', utc_timestamp(3)) div 1000)",
  postgres: 'cast(extract(epoch from clock_timestamp()) * 1000 as bigint)',
  sqlite: "cast((julianday('now') - 2440587.5) * 86400000 as integer)",
}

/** Each step is one statement, so the row's own lock decides between instances. */
export async function databaseLeases(source: DataSource, application: string): Promise<LeaseStore> {
  await ensureTable(source)
  const now = NOW[source.dialect]
  const isMysql = source.dialect === 'mysql'
  const row = 'application = ? and job = ?'
  // A statement that was held up must not bring back a lease that has been released since.
  const isOwn = 'holder = ? and expires_at > 0'
  const take = `update ${TABLE} set holder = ?, last_tick = ?, expires_at = ${now} + ?
    where ${row} and (${isOwn} or (last_tick < ? and expires_at <= ${now}))`
  const takeFirst = `insert ${isMysql ? 'ignore' : ''} into ${TABLE}
    (holder, last_tick, expires_at, application, job) values (?, ?, ${now} + ?, ?, ?)
    ${isMysql ? '' : 'on conflict do nothing'}`
  const renew = `update ${TABLE} set expires_at = ${now} + ? where ${row} and ${isOwn}`
  const release = `update ${TABLE} set last_tick = ?, expires_at = 0 where ${row} and holder = ?`

  const changes = async (sql: string, ...values: unknown[]): Promise<boolean> =>
    (await source.query(sql, values)).affectedRows > 0

  return {
    place: `in the table ${TABLE}`,
    async acquire({ job, holder, tick, durationMs }) {
      const values = [holder, tick, durationMs, application, job]
      return (await changes(take, ...values, holder, tick)) || changes(takeFirst, ...values)
    },
    renew: ({ job, holder, durationMs }) => changes(renew, durationMs, application, job, holder),
    release: ({ job, holder }, lastTick) => changes(release, lastTick, application, job, holder),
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
