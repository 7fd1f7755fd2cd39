import type { Logger, Resolved } from 'leaven'
import type { Connection, DataSource } from 'leaven/datasource'
import { DEFAULT_NAME } from '../database.ts'
import type { MigrationStatus } from '../migration.ts'
import type { MigrationProperties, OrmProperties, SqlInitProperties } from '../properties.ts'
import { type Adoption, adoptionOf, noAdoption, objection } from './adoption.ts'
import type { SqlFile } from './files.ts'
import { listOf } from './folder.ts'
import { type Entries, type Entry, entryFor, History } from './history.ts'
import { underLock } from './lock.ts'
import { isFlywayName } from './names.ts'
import {
  checkHistory,
  checksumOf,
  omissionsOf,
  pendingOf,
  statusOf,
  type Step,
  unappliedOf,
  warningsOf,
} from './plan.ts'
import type { Target } from './refusals.ts'
import { applyStep, runInitScript, type RunParts } from './run.ts'
import { initScript, migrationScript, type Script } from './script.ts'
import { historyLeftBehind } from './search-path.ts'
import { openSession } from './session.ts'

interface UpgradeParts {
  readonly name: string
  readonly source: DataSource
  readonly steps: readonly Step[]
  readonly schema: readonly SqlFile[]
  readonly data: readonly SqlFile[]
  readonly settings: Resolved<typeof MigrationProperties>
  readonly init: Resolved<typeof SqlInitProperties>
  readonly orm: Resolved<typeof OrmProperties>
  readonly logger: Logger
  readonly warn: (warnings: readonly string[]) => void
}

interface Survey {
  /** With those that are still to be adopted, which have no time. */
  readonly entries: Map<string, Entry>
  readonly adoption: Adoption
  readonly pending: readonly Step[]
}

/** Brings one database up to date: `schema.sql`, then the migrations, then `data.sql`. */
export class Upgrade {
  readonly name: string
  readonly steps: readonly Step[]
  readonly #parts: UpgradeParts

  constructor(parts: UpgradeParts) {
    this.name = parts.name
    this.steps = parts.steps
    this.#parts = parts
  }

  async status(): Promise<MigrationStatus[]> {
    if (this.steps.length === 0 && this.name !== DEFAULT_NAME) return []
    const { entries, pending, adoption } = await this.#look()
    const { objection: doubt } = adoption
    if (doubt) this.#parts.warn([`${doubt.message} ${doubt.action.replaceAll('\n', ' ')}`])
    return statusOf(this.name, this.steps, entries, pending)
  }

  /** Resolves to the names of the migrations that it applied. */
  async run(): Promise<string[]> {
    const { source, schema, data, settings } = this.#parts
    if (schema.length + data.length === 0) {
      if (this.steps.length === 0) return []
      const { entries, pending, adoption } = await this.#look()
      const states = statusOf(this.name, this.steps, entries, pending).map(({ state }) => state)
      const isCurrent = states.every((state) => state === 'applied' || state === 'missing')
      if (isCurrent && adoption.adopted.size === 0) return []
    }
    return underLock(source, settings.lockTimeout, (connection, history) =>
      this.#apply(connection, history),
    )
  }

  /** Resolves to the names of those that it recorded. */
  baseline(steps: readonly Step[]): Promise<string[]> {
    const { source, settings } = this.#parts
    return underLock(source, settings.lockTimeout, async (connection, history) => {
      const entries = await history.read()
      checkHistory(this.steps, entries, [], source.url)
      // Only a first start looks for these, and after a baseline there is none.
      const { strays } = await this.#adoption(connection, history, entries)
      for (const [step, refusal] of strays) if (!steps.includes(step)) throw refusal
      const fresh = unappliedOf(steps, entries).filter(({ name }) => !entries.has(name))
      await this.#record(fresh, connection, history)
      await commit(connection)
      return fresh.map(({ name }) => name)
    })
  }

  async #look(): Promise<Survey> {
    const { source } = this.#parts
    const connection = await source.acquire()
    try {
      return await this.#survey(connection, await History.on(connection, source.dialect))
    } finally {
      connection.release()
    }
  }

  async #survey(connection: Connection, history: History): Promise<Survey> {
    const { source, steps, warn } = this.#parts
    const entries = await history.read()
    warn(warningsOf(steps, entries))
    const adoption = await this.#adoption(connection, history, entries)
    if (source.dialect === 'postgres' && entries.size === 0)
      adoption.objection =
        (await historyLeftBehind(connection, history, steps)) ?? adoption.objection
    for (const step of adoption.adopted.keys())
      entries.set(step.name, {
        ...entryFor(step.name, checksumOf(step), 'applied'),
        started_at: '',
      })
    return { entries, adoption, pending: pendingOf(steps, entries, adoption.isInUse) }
  }

  async #adoption(connection: Connection, history: History, entries: Entries): Promise<Adoption> {
    const { adopt, flywayTable, flywayDefaultSchema, flywaySchemas } = this.#parts.settings
    if (!adopt) return noAdoption()
    const schema =
      this.name === DEFAULT_NAME ? (flywayDefaultSchema ?? flywaySchemas?.[0]) : undefined
    return adoptionOf(connection, this.#target(history), this.steps, entries, {
      table: flywayTable,
      schema,
    })
  }

  async #apply(connection: Connection, history: History): Promise<string[]> {
    const { source, steps, init, orm, logger, warn } = this.#parts
    const target = this.#target(history)
    const { entries: foreseen, adoption, pending } = await this.#survey(connection, history)
    checkHistory(steps, foreseen, pending, source.url)
    if (adoption.objection) throw adoption.objection

    // Every file is judged before the first one runs.
    const hasScripts = this.#parts.schema.length + this.#parts.data.length > 0
    const initializes = hasScripts && (init.mode === 'always' || (await isEmpty(connection)))
    const scriptsOf = (files: readonly SqlFile[]): Script[] =>
      initializes ? files.map((file) => initScript(file, target, init.separator)) : []
    const [schema, data] = [scriptsOf(this.#parts.schema), scriptsOf(this.#parts.data)]
    const scripts = pending.map((step) => this.#scriptOf(step, target, adoption))
    warn([...adoption.warnings, ...scripts.flatMap((script) => script?.warnings ?? [])])

    const adopted = [...adoption.adopted.keys()]
    await this.#record(adopted, connection, history)
    if (adopted.length > 0) {
      const tables = [...new Set(adoption.adopted.values())].join(' and ')
      logger.info(
        `Recorded as applied, because ${tables} says so: ${listOf(adopted.map(({ name }) => name))}`,
      )
    }
    if (pending.length > 0)
      for (const omission of omissionsOf(steps, foreseen, pending)) logger.info(omission)

    const session = await openSession(connection, source.dialect)
    const entries = await history.read()
    const run: RunParts = {
      source,
      connection,
      session,
      history,
      entries,
      logger,
      camelCase: orm.camelCase,
    }
    for (const script of schema) await runInitScript(script, init.continueOnError, run)
    if (pending.length > 0) await history.create()
    for (const [index, step] of pending.entries()) {
      logger.info(`Applying the migration '${step.name}' to ${source.url}`)
      for (const omission of scripts[index]?.omissions ?? []) logger.info(omission)
      try {
        await applyStep(step, scripts[index], run)
      } catch (error) {
        // SQLite keeps the earlier ones, unless that would make a new database miss its scripts.
        if (source.dialect === 'sqlite' && !initializes) await commit(connection)
        throw error
      }
    }
    if (pending.length > 0) await history.keep(entries)
    for (const script of data) await runInitScript(script, init.continueOnError, run)
    await commit(connection)
    return pending.map(({ name }) => name)
  }

  #scriptOf(step: Step, target: Target, { failed }: Adoption): Script | undefined {
    const placeholders = isFlywayName(step.name) ? this.#parts.settings.placeholders : undefined
    const script = step.file && migrationScript(step.file, target, placeholders)
    if (!failed.has(step) || (script && failsWhole(script, target))) return script
    throw objection(
      `${failed.get(step)} says that '${step.name}' failed, and a part of it may be in the database.`,
    )
  }

  /** All or none, so that the next start does not run the rest. */
  async #record(steps: readonly Step[], connection: Connection, history: History): Promise<void> {
    if (steps.length === 0) return
    const isServer = this.#parts.source.dialect !== 'sqlite'
    await history.create()
    if (isServer) await connection.query('begin')
    for (const step of steps) await history.add(entryFor(step.name, checksumOf(step), 'applied'))
    if (isServer) await connection.query('commit')
  }

  #target({ schema }: History): Target {
    return { dialect: this.#parts.source.dialect, schema }
  }
}

/** Whether a failure leaves nothing of it behind. */
function failsWhole({ statements, isAtomic }: Script, { dialect }: Target): boolean {
  if (!isAtomic) return false
  const changesOnlyRows = statements.every(({ phrase }) =>
    /^(?:insert|update|delete|replace|select|set) /.test(phrase),
  )
  return dialect !== 'mysql' || statements.length === 1 || changesOnlyRows
}

async function commit(connection: Connection): Promise<void> {
  if (connection.state === 'in-transaction') await connection.query('commit')
}

async function isEmpty(sqlite: Connection): Promise<boolean> {
  return (await sqlite.query('select 1 from sqlite_master limit 1')).rows.length === 0
}
