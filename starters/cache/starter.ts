import {
  AmbientTransaction,
  Application,
  bean,
  type ConditionContext,
  Config,
  HealthIndicator,
  Logger,
  Meters,
  onBean,
  onExpression,
  onMissingBean,
  optional,
  starter,
} from 'leaven'
import { Endpoint } from 'leaven/actuator'
import { RateLimitStore } from 'leaven/web'
import { Caches } from './cache.ts'
import { failure } from './errors.ts'
import { cacheMeters, cachesEndpoint } from './monitoring.ts'
import type { NamedCache } from './named-cache.ts'
import { CacheProperties, RedisProperties } from './properties.ts'
import { Redis } from './redis/token.ts'

// This starter is in every application, so whatever does the work is imported when it is needed.

const Link = bean({
  name: 'redisLink',
  when: [onBean(Redis)],
  inject: { client: Redis, settings: RedisProperties, application: Application, logger: Logger },
  create: async (parts) => (await import('./redis/link.ts')).RedisLink.open(parts),
})

/** Apart from `Caches`, so that the actuator can look at them without bringing them about. */
const OpenCaches = bean({
  name: 'openCaches',
  lazy: true,
  create: () => new Map<string, NamedCache>(),
})

export default starter({
  name: 'cache',
  beans: [
    OpenCaches,
    bean({
      provides: Caches,
      lazy: true,
      when: [onMissingBean()],
      inject: {
        settings: CacheProperties,
        redis: optional(Link),
        open: OpenCaches,
        transaction: optional(AmbientTransaction),
      },
      check({ settings }, { has }) {
        if (settings.type !== 'redis' || has(Link)) return
        throw failure(
          'LEAVEN_REDIS_MISSING',
          "leaven.cache.type is 'redis', and no Redis server is configured.",
          'Set leaven.redis.url, or remove leaven.cache.type.',
        )
      },
      create: async (parts) => (await import('./caches.ts')).createCaches(parts),
    }),
    bean({
      provides: Endpoint,
      name: 'cachesEndpoint',
      lazy: true,
      inject: { open: OpenCaches },
      create: ({ open }) => cachesEndpoint(open),
    }),
    bean({
      provides: Meters,
      name: 'cacheMeters',
      lazy: true,
      inject: { open: OpenCaches },
      create: ({ open }) => cacheMeters(open),
    }),

    bean({
      provides: Redis,
      when: [
        onExpression('a Redis server is configured', hasRedis, { remedy: 'set leaven.redis.url' }),
        onMissingBean(),
      ],
      inject: { settings: RedisProperties, config: Config },
      check: async ({ settings, config }, { warn }) =>
        (await import('./redis/client.ts')).checkRedis(settings, config, warn),
      create: async ({ settings }, checked) =>
        (await import('./redis/client.ts')).createClient(settings, checked),
      destroy: async (client) => (await import('./redis/client.ts')).closeClient(client),
    }),
    Link,
    bean({
      provides: HealthIndicator,
      name: 'redisHealth',
      lazy: true,
      when: [onBean(Link)],
      inject: { link: Link },
      create: ({ link }) => ({ name: 'redis', check: () => link.health() }),
    }),
    bean({
      provides: RateLimitStore,
      lazy: true,
      when: [onBean(Link), onMissingBean()],
      inject: { link: Link },
      create: async ({ link }) => (await import('./redis/rate-limit.ts')).sharedRateLimit(link),
    }),
  ],
})

function hasRedis({ config }: ConditionContext): boolean {
  const textOf = (key: string): string | undefined => config.get(`leaven.redis.${key}`)?.trim()
  const url = textOf('url')
  if (url !== undefined) return url !== ''
  if (textOf('host')) return true
  // Binding counts as reading, after which nothing would warn of keys that are set while Redis is off.
  const lists = ['sentinel.nodes', 'cluster.nodes']
  if (!lists.some((key) => textOf(key) || textOf(`${key}[0]`))) return false
  const { sentinel, cluster } = config.bind(RedisProperties)
  return sentinel.nodes.length + cluster.nodes.length > 0
}
