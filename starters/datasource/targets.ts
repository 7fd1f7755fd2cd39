import { createReadStream, existsSync, statSync } from 'node:fs'
import { text } from 'node:stream/consumers'
import { whyUnwritable } from 'leaven'
import { explainConnectFailure } from './connect-failure.ts'
import { DEFAULT_NAME } from './data-source.ts'
import { loadDriver } from './drivers/connector.ts'
import { invalidUrl } from './errors.ts'
import type { DataSourceOptions } from './open.ts'
import { parseUrl, type ServerTarget, type Target } from './url.ts'

const HEADER = 'SQLite format 3'

/** The databases of one data source. */
export interface Targets {
  /** Of its properties, for messages. */
  readonly prefix: string
  readonly primary: Target
  readonly replicas: readonly Target[]
}

/** Everything about a data source that can be known, and be wrong, before it connects. */
export async function targetsOf(options: DataSourceOptions): Promise<Targets> {
  const { name = DEFAULT_NAME, root = process.cwd(), replicas: urls = [], logger } = options
  const prefix = name === DEFAULT_NAME ? 'leaven.datasource' : `leaven.datasource.named.${name}`
  const warn = (message: string): void => logger?.warn(message)
  const parse = (url: string, key: string): Target =>
    parseUrl(url, { key, root, warn, parameters: options.pool?.dataSourceProperties })

  const written = parse(options.url, `${prefix}.url`)
  if (written.dialect === 'sqlite') {
    if (urls.length > 0) warn(`${prefix}.replicas has no effect, because the database is SQLite.`)
    await loadDriver(written)
    const obstacle = written.path !== ':memory:' && (await whyUnusable(written.path))
    if (obstacle) throw explainConnectFailure(new Error(obstacle), written, prefix)
    return { prefix, primary: written, replicas: [] }
  }

  const user = options.username || written.user
  const primary = { ...written, user, password: options.password || written.password }
  const replicas = urls.map((url, index) => {
    const key = `${prefix}.replicas[${index}]`
    const replica = parse(url, key)
    if (replica.dialect === primary.dialect) return copyOf(primary, replica)
    throw invalidUrl(key, `is not a ${primary.dialect} URL`, "Give it the primary's scheme.")
  })
  await loadDriver(primary)
  return { prefix, primary, replicas }
}

async function whyUnusable(path: string): Promise<string | undefined> {
  const file = existsSync(path) ? statSync(path) : undefined
  if (!file?.isFile()) return whyUnwritable(path)
  // A database is whole pages, and is not opened to look: closing it would drop this process's locks.
  if (file.size % 512 === 0 || file.size < HEADER.length) return undefined
  const header = await text(createReadStream(path, { end: HEADER.length - 1 }))
  return header === HEADER ? undefined : 'file is not a database'
}

/** A replica holds the primary's rows, so its times are in the primary's zone. */
function copyOf(primary: ServerTarget, replica: ServerTarget): ServerTarget {
  const { searchPath, mayBeName } = replica.session.searchPath ? replica.session : primary.session
  return {
    ...replica,
    user: replica.user ?? primary.user,
    password: replica.password ?? (replica.user ? undefined : primary.password),
    timeZone: primary.timeZone,
    zeroDateIsNull: primary.zeroDateIsNull || replica.zeroDateIsNull,
    session: { ...replica.session, searchPath, mayBeName },
  }
}
