import type { Logger, Resolved } from 'leaven'
import { type Connection, type DataSource, splitStatements } from 'leaven/datasource'
import { failure, reasonOf } from '../errors.ts'
import type { Queryable } from '../kysely/channel.ts'
import type { SqlInitProperties } from '../properties.ts'
import type { Script } from './files.ts'
import type { History } from './history.ts'
import { repairOf, type Step } from './plan.ts'

export interface RunParts {
  readonly source: DataSource
  readonly connection: Connection
  readonly history: History
  readonly camelCase: boolean
  readonly logger: Logger
}

const NO_TRANSACTION = /^--\s*leaven:no-transaction\s*$/m
/** A file may bring these along, and has a transaction without them. */
const BRACKET = /^(?:begin|start|commit|end)(?:\s+(?:transaction|work))?$/i

const TRANSACTION = { begin: ['begin'], commit: ['commit'], rollback: ['rollback'] }
const NOTHING = { begin: [], commit: [], rollback: [] }
/** On SQLite, the lock is the transaction. */
const SAVEPOINT = {
  begin: ['savepoint migration'],
  commit: ['release migration'],
  rollback: ['rollback to migration', 'release migration'],
}

/**
 * Applies one migration. Its row is written first and in the same transaction, so whatever commits
 * a part of the migration early, as MySQL's DDL does, commits the evidence too.
 */
export async function applyStep(step: Step, parts: RunParts): Promise<void> {
  const { source, connection, history, camelCase } = parts
  const { dialect } = source
  const isAtomic =
    'bean' in step ? step.bean.transaction !== false : !NO_TRANSACTION.test(step.script.text)
  const control = dialect === 'sqlite' ? SAVEPOINT : isAtomic ? TRANSACTION : NOTHING
  const send = async (statements: readonly string[]): Promise<void> => {
    for (const sql of statements) await connection.query(sql)
  }
  let succeeded = 0
  let place = ''
  const counting: Queryable = {
    async query<Row>(sql: string, parameters?: readonly unknown[]) {
      const result = await connection.query<Row>(sql, parameters)
      succeeded++
      return result
    },
  }

  try {
    await send(control.begin)
    await history.start(step.name, step.checksum)
    if ('bean' in step) {
      const { kyselyOn } = await import('../kysely/assembly.ts')
      const result = await step.bean.up(kyselyOn(counting, source, camelCase), { dialect })
      if (result instanceof Object && 'toOperationNode' in result) {
        throw new Error("the query that 'up' returns lacks .execute()")
      }
    } else {
      for (const { sql, line } of splitStatements(step.script.text, dialect)) {
        place = ` at ${step.script.path}:${line}`
        if (control === NOTHING || !BRACKET.test(sql)) await counting.query(sql)
      }
      place = ''
    }
    if (dialect === 'sqlite') await checkForeignKeys(connection)
    await history.returnToSchema()
    await history.finish(step.name)
    await send(control.commit)
  } catch (error) {
    const isClean = await (async () => {
      if (connection.state !== 'idle') await send(control.rollback)
      if (succeeded === 0 && isAtomic) await history.forget(step.name)
      return !(await history.read()).has(step.name)
    })().catch(() => undefined)
    const [state, action] = aftermath(step, isClean, succeeded)
    throw failure(
      'LEAVEN_MIGRATION_FAILED',
      `The migration '${step.name}' failed${place}: ${reasonOf(error)}\n${state}`,
      action,
      error,
    )
  }
}

function aftermath(
  { name }: Step,
  isClean: boolean | undefined,
  succeeded: number,
): [string, string] {
  if (isClean === undefined) {
    return [
      'The database could not be asked what is left of it.',
      'Start again. If a part of the migration was kept, start-up stops and says what to do.',
    ]
  }
  if (isClean) return ['Nothing of it is in the database.', 'Correct it, and start again.']
  return [
    `It is partly applied: this database cannot roll it back, and ${succeeded} of its statements had succeeded.`,
    repairOf(name),
  ]
}

/** Runs `schema.sql` or `data.sql`. */
export async function runInitScript(
  { path, text }: Script,
  { separator, continueOnError }: Resolved<typeof SqlInitProperties>,
  { source, connection, logger }: RunParts,
): Promise<void> {
  const isEmbedded = source.dialect === 'sqlite'
  const failed = (place: string, error: unknown): Error =>
    failure(
      'LEAVEN_SQL_INIT_FAILED',
      `${place} failed: ${reasonOf(error)}\n` +
        (isEmbedded
          ? 'The database is as it was before.'
          : 'The statements before it stay applied.'),
      'Correct the script, or set leaven.sql.init.mode=never.',
      error,
    )
  for (const { sql, line } of splitStatements(text, source.dialect, separator)) {
    if (isEmbedded && BRACKET.test(sql)) continue
    try {
      await connection.query(sql)
    } catch (error) {
      if (!continueOnError || connection.state === 'closed') throw failed(`${path}:${line}`, error)
      logger.warn(`${path}:${line} failed, and was skipped: ${reasonOf(error)}`)
    }
  }
  if (!isEmbedded) return
  await checkForeignKeys(connection).catch((error: unknown) => {
    throw failed(path, error)
  })
}

/** They are not enforced while the lock is held. */
async function checkForeignKeys(connection: Connection): Promise<void> {
  const { rows } = await connection.query<{ table: string; parent: string }>(
    'pragma foreign_key_check',
  )
  const [broken] = rows
  if (broken) throw new Error(`a row of '${broken.table}' refers to no row of '${broken.parent}'`)
}
