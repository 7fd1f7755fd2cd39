import { importPeer } from 'leaven'
import { explainConnectFailure } from '../connect-failure.ts'
import type { Target } from '../url.ts'
import { firstThatServes } from './hosts.ts'
import type { Connect } from './link.ts'

/** Loads the target's driver. What it gives fails with errors that explain themselves. */
export async function connectorFor(
  target: Target,
  { connectionTimeout, prefix }: { readonly connectionTimeout: number; readonly prefix: string },
): Promise<Connect> {
  const connect = await driverFor(target, connectionTimeout)
  return (needsWrites) =>
    connect(needsWrites).catch((error: unknown) => {
      throw explainConnectFailure(error, target, prefix)
    })
}

async function driverFor(target: Target, timeout: number): Promise<Connect> {
  const purpose = `The database ${target.url}`
  switch (target.dialect) {
    case 'mysql': {
      const { default: mysql } = await importPeer('mysql2', () => import('mysql2'), purpose)
      const { mysqlDriver } = await import('./mysql.ts')
      return firstThatServes(target, mysqlDriver(mysql, target), timeout)
    }
    case 'postgres': {
      const { default: pg } = await importPeer('pg', () => import('pg'), purpose)
      const { postgresDriver } = await import('./postgres.ts')
      return firstThatServes(target, postgresDriver(pg, target), timeout)
    }
    case 'sqlite': {
      const { default: libsql } = await importPeer('libsql', () => import('libsql'), purpose)
      return (await import('./sqlite.ts')).sqliteDriver(libsql, target, timeout)
    }
  }
}
