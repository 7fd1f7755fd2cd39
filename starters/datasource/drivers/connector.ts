import { importPeer } from 'leaven'
import { explainConnectFailure } from '../connect-failure.ts'
import type { Target } from '../url.ts'
import { firstThatServes } from './hosts.ts'
import type { Connect } from './link.ts'

/** What it gives fails with errors that explain themselves. */
export async function connectorFor(
  target: Target,
  { connectionTimeout, prefix }: { readonly connectionTimeout: number; readonly prefix: string },
): Promise<Connect> {
  const connect = (await loadDriver(target))(connectionTimeout)
  return (needsWrites) =>
    connect(needsWrites).catch((error: unknown) => {
      throw explainConnectFailure(error, target, prefix)
    })
}

export async function loadDriver(target: Target): Promise<(timeout: number) => Connect> {
  const purpose = `The database ${target.url}`
  switch (target.dialect) {
    case 'mysql': {
      const { default: mysql } = await importPeer('mysql2', () => import('mysql2'), purpose)
      const { mysqlDriver } = await import('./mysql.ts')
      return (timeout) => firstThatServes(target, mysqlDriver(mysql, target), timeout)
    }
    case 'postgres': {
      const { default: pg } = await importPeer('pg', () => import('pg'), purpose)
      const { postgresDriver } = await import('./postgres.ts')
      return (timeout) => firstThatServes(target, postgresDriver(pg, target), timeout)
    }
    case 'sqlite': {
      const { default: libsql } = await importPeer('libsql', () => import('libsql'), purpose)
      const { sqliteDriver } = await import('./sqlite.ts')
      return (timeout) => sqliteDriver(libsql, target, timeout)
    }
  }
}
