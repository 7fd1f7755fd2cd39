import type { ConnectionOptions } from 'node:tls'
import type { Redis, RedisOptions } from 'ioredis'
import { type CheckContext, type Config, importPeer } from 'leaven'
import type { RedisSettings } from '../properties.ts'
import { createCluster } from './cluster.ts'
import { DISCONNECT_MS, type Ioredis, letProcessEnd, pauseBefore } from './connection.ts'
import { sentinelOptions } from './sentinel.ts'
import { idleSettings, type Servers, serversOf } from './servers.ts'
import { addressedTo, tlsOptions } from './tls.ts'

/** All that a client is made of. */
interface Checked {
  readonly ioredis: Ioredis
  readonly servers: Servers
  readonly tls: ConnectionOptions | undefined
}

export async function checkRedis(
  settings: RedisSettings,
  config: Config,
  warn: CheckContext['warn'],
): Promise<Checked> {
  const servers = serversOf(settings, config)
  const tls = servers.isSecure ? tlsOptions(settings.ssl, servers.nodes, config.root) : undefined
  for (const warning of idleSettings(servers, config)) warn(warning)
  const { default: ioredis } = await importPeer('ioredis', () => import('ioredis'), 'leaven.redis')
  return { ioredis, servers, tls }
}

export function createClient(settings: RedisSettings, { ioredis, servers, tls }: Checked): Redis {
  const { timeout, connectTimeout, clientName } = settings
  const { kind, nodes, host, port, username, password, database } = servers
  const options = {
    username,
    password,
    tls,
    connectionName: clientName,
    // RedisLink connects, once it listens for the outcome.
    lazyConnect: true,
    connectTimeout,
    commandTimeout: timeout,
    disconnectTimeout: DISCONNECT_MS,
    // A connection that has gone silent is dropped, so that only its first commands have to wait.
    socketTimeout: timeout,
    // A command whose caller has been told that it failed must not take effect much later.
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    // After a failover, the old primary still answers, as a replica.
    reconnectOnError: (error) => error.message.includes('READONLY'),
  } satisfies RedisOptions
  // A cluster has the same commands. The bean's type stays that of the client which most have.
  if (kind === 'cluster')
    return createCluster(ioredis, nodes, settings, options) as unknown as Redis

  const server =
    kind === 'sentinel'
      ? sentinelOptions(ioredis, nodes, settings, tls)
      : { host, port, tls: addressedTo(host, tls) }
  const client = new ioredis.Redis({
    ...options,
    ...server,
    db: database,
    retryStrategy: pauseBefore,
  })
  client.on('error', (error: Error & { command?: { name: string } }) => {
    // ioredis would go on in database 0, which may be another application's.
    if (error.command?.name === 'select') client.disconnect(true)
  })
  return letProcessEnd(client)
}

export async function closeClient(client: Redis): Promise<void> {
  // QUIT is answered after the commands before it. If it fails, there is nothing left to wait for.
  if (client.status === 'ready') await client.quit().catch(() => {})
  if (client.status !== 'end') client.disconnect()
}
