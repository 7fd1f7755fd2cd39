import { Duration, properties, Secret, Type } from 'leaven'

export const CacheProperties = properties('leaven.cache', {
  type: Type.Optional(
    Type.Enum(['memory', 'redis', 'none', 'simple', 'caffeine'], {
      description:
        'Where entries are kept. Unset: on Redis if that is configured, else in memory. ' +
        "`none` keeps nothing. Spring Boot's `simple` and `caffeine` mean `memory`.",
    }),
  ),
  timeToLive: Duration({
    default: '10m',
    minimum: '1ms',
    aliases: ['ttl', 'redis.time-to-live'],
    description: 'How long an entry is kept.',
  }),
  maxSize: Type.Integer({
    default: 10_000,
    minimum: 1,
    description: 'How many entries a cache holds. The least recently used one makes room.',
  }),
  loadTimeout: Duration({
    default: '1m',
    minimum: '1ms',
    description: 'How long `getOrLoad` waits for a loader.',
  }),
  caches: Type.Record(
    Type.String(),
    Type.Object({
      timeToLive: Type.Optional(
        Duration({
          minimum: '1ms',
          aliases: ['ttl'],
          description: 'How long an entry of this cache is kept.',
        }),
      ),
      maxSize: Type.Optional(
        Type.Integer({ minimum: 1, description: 'How many entries this cache holds.' }),
      ),
    }),
    { default: {}, description: 'Settings of single caches, by name.' },
  ),
})

export const RedisProperties = properties('leaven.redis', {
  url: Type.Optional(
    Type.String({
      description:
        'Such as `redis://user:password@host:6379/0`, or `rediss://` for TLS. What it says beats ' +
        'the single properties. If it is set and empty, Redis is off.',
    }),
  ),
  host: Type.Optional(Type.String({ description: "The server's host, instead of a URL." })),
  port: Type.Integer({ default: 6379, minimum: 1, maximum: 65_535, description: 'Its port.' }),
  username: Type.Optional(Type.String({ description: 'The user to log in as.' })),
  password: Type.Optional(Secret({ description: 'The password.' })),
  database: Type.Integer({ default: 0, minimum: 0, description: 'The number of the database.' }),
  ssl: Type.Object({
    enabled: Type.Boolean({ default: false, description: 'Whether to connect with TLS.' }),
  }),
  clientName: Type.Optional(
    Type.String({ description: 'The name of the connection in `CLIENT LIST`.' }),
  ),
  timeout: Duration({
    default: '500ms',
    minimum: '1ms',
    maximum: '1d',
    description: 'How long a command may take. After that, a cache goes on without Redis.',
  }),
  connectTimeout: Duration({
    default: '2s',
    minimum: '1ms',
    maximum: '1d',
    description: 'How long connecting may take. Start-up waits no longer for Redis.',
  }),
})
