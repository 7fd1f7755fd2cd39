import { Duration, FilePath, properties, Type } from 'leaven'

export const OrmProperties = properties('leaven.orm', {
  camelCase: Type.Boolean({
    default: false,
    description: 'Names are camelCase in the code, and snake_case in the database.',
  }),
  showSql: Type.Boolean({
    default: false,
    description: 'Logs every query, without its parameters.',
  }),
  slowQueryThreshold: Duration({
    default: '1s',
    minimum: 0,
    description: 'A query that takes this long is logged as a warning. 0 is never.',
  }),
  transactionTimeout: Duration({
    default: '2m',
    minimum: 0,
    description: 'The time limit of a transaction that sets none. 0 is no limit.',
  }),
})

export const MigrationProperties = properties('leaven.migrations', {
  atStartup: Type.Boolean({
    default: true,
    description: 'Whether start-up runs the migrations, `schema.sql` and `data.sql`.',
  }),
  location: FilePath({ default: 'migrations', description: 'The folder of the `.sql` files.' }),
  named: Type.Record(Type.String(), FilePath(), {
    default: {},
    description: 'The folder for each named data source that is to be migrated.',
  }),
  subfolders: Type.Boolean({
    default: false,
    description: "Whether migrations in subfolders are applied too, such as Prisma's.",
  }),
  adopt: Type.Boolean({
    default: true,
    description: "Whether what another tool's history table lists counts as applied.",
  }),
  flywayTable: Type.Optional(
    Type.String({ description: "The name of Flyway's history table, if it is not the usual one." }),
  ),
  flywayDefaultSchema: Type.Optional(
    Type.String({ description: "The schema in which to look for Flyway's history table too." }),
  ),
  flywaySchemas: Type.Optional(
    Type.Array(Type.String(), {
      description: "Flyway's schemas. The first is the default of `flyway-default-schema`.",
    }),
  ),
  placeholders: Type.Record(Type.String(), Type.String(), {
    default: {},
    description: "The value of each `${name}` in files that have Flyway's names.",
  }),
  lockTimeout: Duration({
    default: '5m',
    minimum: 0,
    description: 'How long to wait for another instance that is migrating.',
  }),
})

const locations = (file: string) =>
  Type.Optional(
    Type.Array(FilePath(), {
      description: `Files to run instead of \`${file}.sql\`. One that may be absent starts with \`optional:\`.`,
    }),
  )

export const SqlInitProperties = properties('leaven.sql.init', {
  mode: Type.Union([Type.Literal('embedded'), Type.Literal('always'), Type.Literal('never')], {
    default: 'embedded',
    description: 'When the scripts run. `embedded` is on an SQLite database without tables.',
  }),
  schemaLocations: locations('schema'),
  dataLocations: locations('data'),
  platform: Type.Optional(
    Type.String({
      description:
        'Selects `schema-<platform>.sql` and `data-<platform>.sql`. Defaults to the dialect.',
    }),
  ),
  separator: Type.String({ default: ';', minLength: 1, description: 'What ends a statement.' }),
  continueOnError: Type.Boolean({
    default: false,
    description: 'Logs a statement that fails, and goes on.',
  }),
  encoding: Type.String({ default: 'UTF-8', description: 'The encoding of the scripts.' }),
})
