import { catalogue } from 'leaven'

export const failure = catalogue({
  LEAVEN_TRANSACTION_INVALID: 'A transaction was asked for that cannot be had here.',
  LEAVEN_TRANSACTION_ENDED: 'Work was sent to a transaction that is over.',
  LEAVEN_TRANSACTION_ROLLED_BACK: 'A transaction cannot commit, because a part of it failed.',
  LEAVEN_TRANSACTION_TIMEOUT: 'A transaction outlasted its time limit, and was rolled back.',
  LEAVEN_COMMIT_UNKNOWN:
    'The connection broke during a commit, which may or may not have happened.',
  LEAVEN_DATASOURCE_CHOICE_INVALID: 'A data source was chosen that is unknown, or of another kind.',
  LEAVEN_DATASOURCE_BEAN_INVALID:
    "A `DataSource` bean is something else, such as a driver's own pool.",
  LEAVEN_QUERY_REFUSED:
    'A query compares with a list where one value belongs, or cannot be run here.',
  LEAVEN_KEY_INVALID: 'A repository was given a key that is not of the type of its column.',
  LEAVEN_PAGE_INVALID: 'A page was asked for with a number, size or order that is not allowed.',
  LEAVEN_MIGRATION_INVALID: 'A migration or an SQL script cannot be read, or its name is taken.',
  LEAVEN_MIGRATION_REFUSED:
    'A migration or an SQL script cannot run as it is written. None has run.',
  LEAVEN_MIGRATION_HISTORY_UNCLEAR:
    "Another tool's history leaves open which migrations a database has.",
  LEAVEN_MIGRATION_CHANGED: 'A migration was edited or renamed after it had been applied.',
  LEAVEN_MIGRATION_FAILED: 'A migration failed, now or in an earlier run.',
  LEAVEN_MIGRATION_LOCKED: 'Another instance was still migrating when `lock-timeout` ran out.',
  LEAVEN_MIGRATION_FORMAT_UNKNOWN: 'The table of migrations was written by a later Leaven.',
  LEAVEN_SQL_INIT_FAILED: 'A statement of `schema.sql` or `data.sql` failed.',
})

export function noStreams(): Error {
  return failure(
    'LEAVEN_QUERY_REFUSED',
    "This data source's connections have no method 'stream'.",
    "Make the DataSource with openDataSource, or read in batches: where('id', '>', last).orderBy('id').limit(1000).",
  )
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && 'code' in error && error.code === code
}
