import type { Logger } from 'leaven'
import type { Connection, DataSource } from 'leaven/datasource'
import { failure, noStreams, reasonOf } from '../errors.ts'
import type { Queryable } from '../kysely/channel.ts'
import { type Entry, entryFor, type History, TABLE } from './history.ts'
import { withoutSecrets } from './placeholders.ts'
import { checksumOf, repairOf, type Step } from './plan.ts'
import { phraseOf } from './refusals.ts'
import { BRACKET, ROLLBACK, type Script } from './script.ts'
import type { Session } from './session.ts'

export interface RunParts {
  readonly source: DataSource
  readonly connection: Connection
  readonly session: Session
  readonly history: History
  /** What the history must hold. Each migration that is applied joins it. */
  readonly entries: Map<string, Entry>
  readonly camelCase: boolean
  readonly logger: Logger
}

/** A dump begins with many of these, and they leave nothing behind. */
const SETTING = /^set (?!.*(?:global|persist|password|default role|statement |\())/

const NAMES_HISTORY = new RegExp(TABLE, 'i')

const TRANSACTION = { begin: ['begin'], commit: ['commit'], rollback: ['rollback'] }
const NOTHING = { begin: [], commit: [], rollback: ['rollback'] }
/** On SQLite, the lock is the transaction. */
const SAVEPOINT = {
  begin: ['savepoint leaven_migration'],
  commit: ['release leaven_migration'],
  rollback: ['rollback to leaven_migration', 'release leaven_migration'],
}

/**
 * Applies one migration, which is a script or else a bean. Its row is written first and in the same
 * transaction, so whatever commits a part of it early, as MySQL's DDL does, commits the evidence too.
 */
export async function applyStep(
  step: Step,
  script: Script | undefined,
  parts: RunParts,
): Promise<void> {
  const { source, connection, session, history, entries, camelCase } = parts
  const { dialect } = source
  const isAtomic = script?.isAtomic ?? step.bean?.transaction !== false
  const control = dialect === 'sqlite' ? SAVEPOINT : isAtomic ? TRANSACTION : NOTHING
  const send = async (statements: readonly string[]): Promise<void> => {
    for (const sql of statements) await connection.query(sql)
  }
  const started = entryFor(step.name, checksumOf(step), 'started')
  let succeeded = 0
  let place = ''
  let namesHistory = false
  const checkLock = (): void => {
    if (control === SAVEPOINT && connection.state === 'idle')
      throw new Error('it ended the transaction')
  }
  const execute = async <Row>(sql: string, phrase: string, parameters?: readonly unknown[]) => {
    checkLock()
    namesHistory ||= NAMES_HISTORY.test(sql)
    const result = await session.query<Row>(sql, parameters)
    if (!SETTING.test(phrase)) succeeded++
    return result
  }
  const counting: Queryable = {
    async query<Row>(sql: string, parameters?: readonly unknown[]) {
      // A bean's statements are seen only now.
      const phrase = phraseOf(sql, dialect)
      if (control !== NOTHING && ROLLBACK.test(phrase))
        throw new Error('a rollback would take its own row along. Throw instead.')
      if (control === SAVEPOINT && BRACKET.test(phrase)) return { rows: [], affectedRows: 0 }
      return execute<Row>(sql, phrase, parameters)
    },
    stream<Row>(sql: string, parameters: readonly unknown[], size: number) {
      if (!connection.stream) throw noStreams()
      checkLock()
      return connection.stream<Row>(sql, parameters, size)
    },
  }

  try {
    await send(control.begin)
    if (entries.has(step.name)) await history.forget(step.name)
    await history.add(started)
    if (step.bean) {
      const { kyselyOn } = await import('../kysely/assembly.ts')
      const result = await step.bean.up(kyselyOn(counting, source, camelCase), { dialect })
      if (result instanceof Object && 'toOperationNode' in result) {
        throw new Error("the query that 'up' returns lacks .execute()")
      }
    }
    for (const { sql, line, phrase } of script?.statements ?? []) {
      place = ` at ${script!.path}:${line}`
      await execute(sql, phrase)
    }
    place = ''
    checkLock()
    await session.restore()
    if (dialect === 'sqlite') await checkForeignKeys(connection)
    // Comparing every row after every file would be slow. The end of the run does it once.
    if (namesHistory || (await history.size()) !== entries.size + Number(!entries.has(step.name)))
      await history.keep(new Map(entries).set(step.name, started))
    await history.finish(step.name)
    await send(control === NOTHING && connection.state !== 'idle' ? ['commit'] : control.commit)
    entries.set(step.name, { ...started, state: 'applied' })
  } catch (thrown) {
    const error = withoutSecrets(thrown, script?.secrets ?? [])
    const isClean = await (async () => {
      if (connection.state !== 'idle') await send(control.rollback)
      await session.restore()
      // SQLite has rolled back all of it, and may have taken this run's earlier rows along.
      if (dialect !== 'sqlite') {
        if (succeeded === 0 && isAtomic) await history.forget(step.name)
        await history.keep(entries)
      }
      return (await history.read()).get(step.name)?.state !== 'started'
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
  { path, statements, omissions }: Script,
  continueOnError: boolean,
  { source, connection, session, logger }: RunParts,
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
  for (const omission of omissions) logger.info(omission)
  for (const { sql, line } of statements) {
    try {
      await session.query(sql)
    } catch (error) {
      if (!continueOnError || connection.state === 'closed') throw failed(`${path}:${line}`, error)
      logger.warn(`${path}:${line} failed, and was skipped: ${reasonOf(error)}`)
    }
  }
  try {
    if (!isEmbedded && connection.state !== 'idle') await connection.query('commit')
    await session.restore()
    if (isEmbedded) await checkForeignKeys(connection)
  } catch (error) {
    throw failed(path, error)
  }
}

/** They are not enforced while the lock is held. */
async function checkForeignKeys(connection: Connection): Promise<void> {
  const { rows } = await connection.query<{ table: string; parent: string }>(
    'pragma foreign_key_check',
  )
  const [broken] = rows
  if (broken) throw new Error(`a row of '${broken.table}' refers to no row of '${broken.parent}'`)
}
