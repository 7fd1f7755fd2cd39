import { isIP } from 'node:net'
import type { Redis, RedisOptions } from 'ioredis'
import { importPeer, type Resolved } from 'leaven'
import { failure } from '../errors.ts'
import type { RedisProperties } from '../properties.ts'

type Settings = Resolved<typeof RedisProperties>

const LONGEST_PAUSE_MS = 1000

export async function createClient(settings: Settings): Promise<Redis> {
  const { url, timeout, connectTimeout, clientName } = settings
  const { host, port, username, password, database, ssl } = {
    ...settings,
    ...(url?.trim() ? partsOf(url.trim()) : {}),
  }
  const name = host?.trim() ?? ''
  const options = {
    host: name,
    port,
    username,
    password,
    db: database,
    // Node sends no server name by itself, and hosted servers route by it.
    tls: ssl.enabled ? { servername: isIP(name) ? undefined : name } : undefined,
    connectionName: clientName,
    // RedisLink connects, once it listens for the outcome.
    lazyConnect: true,
    connectTimeout,
    commandTimeout: timeout,
    disconnectTimeout: timeout,
    // A connection that has gone silent is dropped, so that only its first commands have to wait.
    socketTimeout: timeout,
    retryStrategy: (attempt) => Math.min(attempt * 100, LONGEST_PAUSE_MS),
    // A command whose caller has been told that it failed must not take effect much later.
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    // After a failover, the old primary still answers, as a replica.
    reconnectOnError: (error) => error.message.includes('READONLY'),
  } satisfies RedisOptions
  const ioredis = await importPeer('ioredis', () => import('ioredis'), 'leaven.redis')
  return letProcessEnd(new ioredis.default.Redis(options))
}

export async function closeClient(client: Redis): Promise<void> {
  // QUIT is answered after the commands before it. If it fails, there is nothing left to wait for.
  if (client.status === 'ready') await client.quit().catch(() => {})
  if (client.status !== 'end') client.disconnect()
}

/** An idle client does not keep the process alive. A command does, through its time limit. */
function letProcessEnd(client: Redis): Redis {
  // ioredis has no option for this, and keeps the timer private.
  const internals = client as unknown as { reconnectTimeout?: NodeJS.Timeout | null }
  return client
    .on('connect', () => client.stream.unref())
    .on('reconnecting', () => internals.reconnectTimeout?.unref())
}

function partsOf(text: string): Partial<Settings> {
  // The URL is not quoted: in one that cannot be parsed, the password cannot be found and masked.
  const invalid = (problem: string): Error =>
    failure(
      'LEAVEN_REDIS_URL_INVALID',
      `leaven.redis.url ${problem}.`,
      'Write it like redis://user:password@host:6379/0, or rediss:// for TLS. ' +
        'Percent-encode the password, or set it as leaven.redis.password.',
    )
  if (!/^rediss?:\/\//i.test(text)) throw invalid('does not begin with redis:// or rediss://')
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (!url?.hostname) throw invalid('has no valid host and port')
  if (url.search || url.hash) throw invalid("has a '?' or a '#', and options are not read from it")
  if (!/^\/?\d*$/.test(url.pathname)) throw invalid("has a path that is not a database's number")
  const decoded = (part: string): string => {
    try {
      return decodeURIComponent(part)
    } catch {
      throw invalid("has a '%' that is not an escape")
    }
  }
  // As in Spring Boot and redis-cli, one word before the @ is the password.
  const isPasswordOnly = /^[^/]*\/\/[^:@]+@/.test(text)
  const [username, password] = isPasswordOnly ? ['', url.username] : [url.username, url.password]
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    ...(url.port && { port: Number(url.port) }),
    ...(username && { username: decoded(username) }),
    ...(password && { password: decoded(password) }),
    ...(url.pathname.length > 1 && { database: Number(url.pathname.slice(1)) }),
    ...(url.protocol === 'rediss:' && { ssl: { enabled: true } }),
  }
}
