import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Config, Logger, Resolved } from 'leaven'
import type { Connection, DataSource } from 'leaven/datasource'
import { DEFAULT_NAME } from '../database.ts'
import { failure } from '../errors.ts'
import type { Migration, Migrations, MigrationStatus } from '../migration.ts'
import type { MigrationProperties, OrmProperties, SqlInitProperties } from '../properties.ts'
import { initScripts, migrationFiles, type Script } from './files.ts'
import { History } from './history.ts'
import { lock } from './lock.ts'
import { pendingOf, statusOf, type Step, stepsOf } from './plan.ts'
import { applyStep, runInitScript, type RunParts } from './run.ts'

interface MigratorParts {
  readonly settings: Resolved<typeof MigrationProperties>
  readonly init: Resolved<typeof SqlInitProperties>
  readonly orm: Resolved<typeof OrmProperties>
  readonly beans: readonly Migration[]
  readonly config: Config
  readonly logger: Logger
}

interface Plan {
  readonly steps: readonly Step[]
  readonly schema: readonly Script[]
  readonly data: readonly Script[]
}

const USUAL_LOCATION = 'migrations'

/** Brings databases up to date: `schema.sql`, then the migrations, then `data.sql`. */
export class Migrator {
  readonly #parts: MigratorParts
  readonly #started = new Set<string>()

  constructor(parts: MigratorParts, dataSources: readonly string[]) {
    const { settings, beans, config } = parts
    this.#parts = parts
    const wanted = [
      ...Object.keys(settings.named),
      ...beans.flatMap((bean) => bean.dataSource ?? []),
    ]
    const unknown = wanted.find((name) => !dataSources.includes(name))
    if (unknown !== undefined) {
      throw failure(
        'LEAVEN_MIGRATION_INVALID',
        `There are migrations for the data source '${unknown}', which does not exist.`,
        `Correct the name, or set leaven.datasource.named.${unknown}.url.`,
      )
    }
    for (const location of [settings.location, ...Object.values(settings.named)]) {
      if (location === USUAL_LOCATION || existsSync(resolve(config.root, location))) continue
      throw failure(
        'LEAVEN_MIGRATION_INVALID',
        `The folder of migrations ${resolve(config.root, location)} does not exist.`,
        'Create it, or correct its path under leaven.migrations.',
      )
    }
  }

  async atStartup(name: string, source: DataSource): Promise<void> {
    if (!this.#parts.settings.atStartup || this.#started.has(name)) return
    this.#started.add(name)
    await this.#up(name, source)
  }

  over(sources: ReadonlyMap<string, DataSource>): Migrations {
    const forEach = async (
      task: (name: string, source: DataSource) => Promise<MigrationStatus[]>,
    ) => {
      const results: MigrationStatus[] = []
      for (const [name, source] of sources) results.push(...(await task(name, source)))
      return results
    }
    return {
      status: () => forEach((name, source) => this.#status(name, source)),
      up: () =>
        forEach(async (name, source) => {
          const applied = await this.#up(name, source)
          return (await this.#status(name, source)).filter((it) => applied.includes(it.name))
        }),
    }
  }

  async #status(name: string, source: DataSource): Promise<MigrationStatus[]> {
    const steps = this.#stepsFor(name, source)
    if (steps.length === 0 && name !== DEFAULT_NAME) return []
    const connection = await source.acquire()
    try {
      return statusOf(name, steps, await (await History.on(connection, source.dialect)).read())
    } finally {
      connection.release()
    }
  }

  /** Resolves to the names of those that it applied. */
  async #up(name: string, source: DataSource): Promise<string[]> {
    const { init, config, settings, orm, logger } = this.#parts
    const isDue =
      init.mode === 'always' || (init.mode === 'embedded' && source.dialect === 'sqlite')
    const scripts = (kind: 'schema' | 'data'): Script[] =>
      isDue && name === DEFAULT_NAME ? initScripts(config.root, kind, init, source.dialect) : []
    const plan = {
      steps: this.#stepsFor(name, source),
      schema: scripts('schema'),
      data: scripts('data'),
    }
    if (plan.schema.length + plan.data.length === 0) {
      if (plan.steps.length === 0) return []
      const status = await this.#status(name, source)
      if (status.every(({ state }) => state === 'applied' || state === 'missing')) return []
    }

    const connection = await source.acquire({ queryTimeout: 0 })
    try {
      const history = await History.on(connection, source.dialect)
      await lock(connection, source, history.schema, settings.lockTimeout)
      return await this.#apply(plan, {
        source,
        connection,
        history,
        logger,
        camelCase: orm.camelCase,
      })
    } finally {
      // The lock goes with it, and so does whatever a script set in the session.
      connection.destroy()
    }
  }

  async #apply(plan: Plan, run: RunParts): Promise<string[]> {
    const { init, logger } = this.#parts
    const { source, connection, history } = run
    const pending = pendingOf(plan.steps, await history.read(), source.url)
    const hasScripts = plan.schema.length + plan.data.length > 0
    const initializes = hasScripts && (init.mode === 'always' || (await isEmpty(connection)))
    const commit = async (): Promise<void> => {
      if (connection.state === 'in-transaction') await connection.query('commit')
    }

    for (const script of initializes ? plan.schema : []) await runInitScript(script, init, run)
    if (pending.length > 0) await history.create()
    for (const step of pending) {
      logger.info(`Applying the migration '${step.name}' to ${source.url}`)
      try {
        await applyStep(step, run)
      } catch (error) {
        // SQLite keeps the earlier ones, unless that would make a new database miss its scripts.
        if (source.dialect === 'sqlite' && !initializes) await commit()
        throw error
      }
    }
    for (const script of initializes ? plan.data : []) await runInitScript(script, init, run)
    await commit()
    return pending.map(({ name }) => name)
  }

  /** A named data source that shares the default one's folder shares its beans too. */
  #stepsFor(name: string, { dialect }: DataSource): Step[] {
    const { settings, beans, config } = this.#parts
    const { root } = config
    const location = name === DEFAULT_NAME ? settings.location : settings.named[name]
    const isMain =
      location !== undefined && resolve(root, location) === resolve(root, settings.location)
    return stepsOf(
      location === undefined ? new Map() : migrationFiles(root, location, dialect),
      beans.filter(({ dataSource }) => (dataSource === undefined ? isMain : dataSource === name)),
    )
  }
}

async function isEmpty(sqlite: Connection): Promise<boolean> {
  return (await sqlite.query('select 1 from sqlite_master limit 1')).rows.length === 0
}
