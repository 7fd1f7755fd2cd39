import type { ConnectionOptions } from 'node:tls'
import type { Cluster, Redis, RedisOptions } from 'ioredis'
import type { RedisSettings } from '../properties.ts'
import { type Ioredis, letProcessEnd, pauseBefore, Reasons } from './connection.ts'
import type { Address } from './servers.ts'
import { addressedTo } from './tls.ts'

const MOST_REDIRECTS = 5

/** `options` are those of the connection to each node. */
export function createCluster(
  ioredis: Ioredis,
  nodes: readonly Address[],
  settings: RedisSettings,
  options: Omit<RedisOptions, 'replyMapping'> & { tls: ConnectionOptions | undefined },
): Cluster {
  const cluster = new ioredis.Cluster([...nodes], {
    redisOptions: options,
    lazyConnect: true,
    clusterRetryStrategy: pauseBefore,
    slotsRefreshTimeout: Math.max(settings.connectTimeout, settings.timeout),
    maxRedirections: settings.cluster.maxRedirects ?? MOST_REDIRECTS,
    // Names stay names: certificates are checked against them, and one that is unknown stops no other.
    dnsLookup: (host, found) => found(null, host),
    // As with one server, a command is not sent again, and not after its time has run out.
    retryDelayOnFailover: 0,
    retryDelayOnClusterDown: 0,
    commandTimeoutIncludesOfflineQueue: true,
  })

  const reasons = new Reasons()
  cluster.on('connecting', () => reasons.clear())
  cluster.prependListener('error', (error: Error) => {
    error.message = `no node gave the cluster's layout: ${reasons.summary() ?? error.message}`
  })
  cluster.on('+node', (node: Redis) => {
    const { host, port } = node.options
    letProcessEnd(node).options.tls = addressedTo(host, options.tls)
    // ioredis asks for the layout on a duplicate, and discards that one's errors.
    const duplicate = node.duplicate.bind(node)
    node.duplicate = (override) =>
      duplicate(override).once('error', (error) => reasons.note(`${host}:${port}`, error))
  })
  cluster.on('node error', (error: unknown, server: string) => reasons.note(server, error))
  // A lost node may have a successor. If no known node answers, the configured names may lead to new ones.
  cluster.on('-node', () => {
    if (cluster.status !== 'ready') return
    cluster.refreshSlotsCache((error) => {
      if (error && cluster.status === 'ready') cluster.disconnect(true)
    })
  })
  return letProcessEnd(cluster)
}
