import { Duration, FilePath, properties, type Resolved, Secret, Type } from 'leaven'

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

const pem = (what: string) =>
  Type.Optional(FilePath({ description: `${what}, as PEM: a file, or the text itself.` }))
const nodes = (what: string) =>
  Type.Array(Type.String(), { default: [], description: `${what}, each as \`host:port\`.` })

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
  sentinel: Type.Object({
    master: Type.Optional(
      Type.String({ description: 'The name that Sentinels know the primary by.' }),
    ),
    nodes: nodes('The Sentinels to ask for the primary'),
    username: Type.Optional(Type.String({ description: 'The user to log in to Sentinels as.' })),
    password: Type.Optional(Secret({ description: "The Sentinels' own password." })),
  }),
  cluster: Type.Object({
    nodes: nodes('Some nodes of a Redis Cluster'),
    maxRedirects: Type.Optional(
      Type.Integer({
        minimum: 1,
        description: 'How often a command may be sent on to another node. Unset: 5.',
      }),
    ),
  }),
  ssl: Type.Object({
    enabled: Type.Optional(
      Type.Boolean({
        description: 'Whether to connect with TLS. On once any `leaven.redis.ssl.*` is set.',
      }),
    ),
    trustCertificate: pem("The authorities to trust instead of the system's"),
    certificate: pem("The client's certificate chain, for a server that asks"),
    certificatePrivateKey: Type.Optional(
      Secret({ description: 'Its PEM private key: a file, or the text itself.' }),
    ),
    keyPassword: Type.Optional(Secret({ description: 'The password of the private key.' })),
    bundle: Type.Optional(Type.String({ description: 'Refused: name the files themselves.' })),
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

export type RedisSettings = Resolved<typeof RedisProperties>
