import { catalogue } from 'leaven'

export const failure = catalogue({
  LEAVEN_CACHE_ARGUMENT_INVALID: "A cache's name, a key or a time to live cannot be used.",
  LEAVEN_CACHE_VALUE_INVALID:
    'A value is not plain data, so a cache could not give it back as it was.',
  LEAVEN_CACHE_LOAD_TIMEOUT: 'A loader did not finish within `leaven.cache.load-timeout`.',
  LEAVEN_REDIS_MISSING: '`leaven.cache.type` is `redis`, and no Redis server is configured.',
  LEAVEN_REDIS_URL_INVALID: '`leaven.redis.url` is not the URL of a Redis server.',
  LEAVEN_REDIS_NODES_INVALID:
    'The settings of `leaven.redis.sentinel` or `leaven.redis.cluster` cannot be used.',
  LEAVEN_REDIS_SSL_INVALID:
    'A certificate or key of `leaven.redis.ssl.*` is missing or cannot be used.',
  LEAVEN_REDIS_REFUSED:
    'Redis answered at start-up, and refused the credentials, the database, the name of the primary or the cluster mode.',
})
