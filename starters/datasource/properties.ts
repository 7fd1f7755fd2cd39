import { Duration, properties, Secret, type Static, Type } from 'leaven'

export const DEFAULTS = {
  maximumPoolSize: 10,
  minimumIdle: 1,
  connectionTimeout: 30_000,
  validationTimeout: 5000,
  idleTimeout: 600_000,
  maxLifetime: 1_800_000,
  initializationFailTimeout: 10_000,
  queryTimeout: 60_000,
}

const seconds = (ms: number): string => `${ms / 1000}s`

const Pool = Type.Object(
  {
    maximumPoolSize: Type.Integer({
      default: DEFAULTS.maximumPoolSize,
      minimum: 1,
      description: 'The most connections that are open at once. SQLite always has one.',
    }),
    minimumIdle: Type.Integer({
      default: DEFAULTS.minimumIdle,
      minimum: 0,
      description: 'How many connections stay open while there is nothing to do.',
    }),
    connectionTimeout: Duration({
      default: seconds(DEFAULTS.connectionTimeout),
      minimum: 1,
      description: 'How long a caller waits for a connection, whether a free or a new one.',
    }),
    validationTimeout: Duration({
      default: seconds(DEFAULTS.validationTimeout),
      minimum: 1,
      description: 'How long the check of a connection that has been idle may take.',
    }),
    idleTimeout: Duration({
      default: seconds(DEFAULTS.idleTimeout),
      minimum: 0,
      description: 'When an unused connection beyond `minimum-idle` is closed. 0 is never.',
    }),
    maxLifetime: Duration({
      default: seconds(DEFAULTS.maxLifetime),
      minimum: 0,
      description: 'The age at which a connection is replaced, once it is free. 0 is never.',
    }),
    initializationFailTimeout: Duration({
      default: seconds(DEFAULTS.initializationFailTimeout),
      description: 'How long start-up tries a database that does not answer yet. 1ms is once.',
    }),
    dataSourceProperties: Type.Record(Type.String(), Type.String(), {
      default: {},
      description: "More parameters of the URL, and of the replicas' URLs.",
    }),
  },
  { aliases: ['hikari'] },
)

export type PoolSettings = Static<typeof Pool>

const database = {
  username: Type.Optional(
    Type.String({ description: 'The user to sign in as. It replaces one in the URL.' }),
  ),
  password: Type.Optional(
    Secret({ description: "The user's password. It replaces one in the URL." }),
  ),
  replicas: Type.Array(Type.String(), {
    default: [],
    description: 'The URLs of replicas, which take read-only transactions in turn.',
  }),
  queryTimeout: Duration({
    default: seconds(DEFAULTS.queryTimeout),
    minimum: 0,
    description: 'How long one statement may run on a server. 0 is no limit. Migrations have none.',
  }),
  driverClassName: Type.Optional(
    Type.String({ description: "Spring Boot's. It has no effect: the URL decides the driver." }),
  ),
  pool: Pool,
}

const URL_FORMS = '`mysql://`, `postgres://`, `sqlite:<path>`, `sqlite::memory:` or a JDBC URL'

export const DataSourceProperties = properties('leaven.datasource', {
  url: Type.Optional(
    Type.String({
      aliases: ['jdbcUrl'],
      description: `The database: ${URL_FORMS}. Without it, an SQLite file under \`data/\`.`,
    }),
  ),
  ...database,
  named: Type.Record(
    Type.String(),
    Type.Object({
      url: Type.String({ aliases: ['jdbcUrl'], description: `The database: ${URL_FORMS}.` }),
      ...database,
    }),
    { default: {}, description: 'Further databases, by name.' },
  ),
})
