import type { Config, Logger, Resolved } from 'leaven'
import type { DataSource } from 'leaven/datasource'
import { failure } from '../errors.ts'
import type { Migration, Migrations, MigrationStatus } from '../migration.ts'
import type { MigrationProperties, OrmProperties, SqlInitProperties } from '../properties.ts'
import { refuseUnknown } from './check.ts'
import { overlookedFolders } from './folder.ts'
import { type Step, stepsOf, upTo } from './plan.ts'
import { filesOf } from './sources.ts'
import { Upgrade } from './upgrade.ts'

interface MigratorParts {
  readonly settings: Resolved<typeof MigrationProperties>
  readonly init: Resolved<typeof SqlInitProperties>
  readonly orm: Resolved<typeof OrmProperties>
  readonly beans: readonly Migration[]
  readonly config: Config
  readonly logger: Logger
}

/** Knows which files and beans belong to which data source. */
export class Migrator {
  readonly #parts: MigratorParts
  readonly #started = new Set<string>()
  readonly #warned = new Set<string>()

  constructor(parts: MigratorParts, dataSources: readonly string[]) {
    this.#parts = parts
    refuseUnknown(
      parts.beans.flatMap((bean) => bean.dataSource ?? []),
      dataSources,
    )
  }

  async atStartup(name: string, source: DataSource): Promise<void> {
    if (!this.#parts.settings.atStartup || this.#started.has(name)) return
    this.#started.add(name)
    await this.#upgradeOf(name, source).run()
  }

  over(sources: ReadonlyMap<string, DataSource>): Migrations {
    const upgrades = (): Upgrade[] =>
      [...sources].map(([name, source]) => this.#upgradeOf(name, source))
    const statusAfter = async (
      upgrade: Upgrade,
      work: Promise<string[]>,
    ): Promise<MigrationStatus[]> => {
      const names = await work
      return (await upgrade.status()).filter(({ name }) => names.includes(name))
    }
    const inTurn = async (task: (upgrade: Upgrade) => Promise<MigrationStatus[]>) => {
      const results: MigrationStatus[] = []
      for (const upgrade of upgrades()) results.push(...(await task(upgrade)))
      return results
    }
    return {
      status: () => inTurn((upgrade) => upgrade.status()),
      up: () => inTurn((upgrade) => statusAfter(upgrade, upgrade.run())),
      async baseline(name, { dataSource } = {}) {
        const [upgrade, steps] = baselineAmong(upgrades(), name, dataSource)
        return statusAfter(upgrade, upgrade.baseline(steps))
      },
    }
  }

  /** A named data source that shares the default one's folder shares its beans too. */
  #upgradeOf(name: string, source: DataSource): Upgrade {
    const { settings, init, beans, config } = this.#parts
    const { root } = config
    const beanNames = beans.map((bean) => String(bean.name))
    const { folder, schema, data, isMain, claimed } = filesOf(
      name,
      source.dialect,
      { settings, init, root },
      beanNames,
    )
    const warn = (warnings: readonly string[]): void => this.#warnOnce(warnings)
    warn([...(folder?.warnings ?? []), ...overlookedFolders(root, claimed)])

    const steps = stepsOf(
      folder?.files ?? new Map(),
      beans.filter(({ dataSource }) => (dataSource === undefined ? isMain : dataSource === name)),
    )
    return new Upgrade({
      ...this.#parts,
      name,
      source,
      steps,
      schema,
      data,
      warn,
    })
  }

  #warnOnce(warnings: readonly string[]): void {
    for (const warning of warnings) {
      if (!this.#warned.has(warning)) this.#parts.logger.warn(warning)
      this.#warned.add(warning)
    }
  }
}

/** Data sources that share a folder need not have come equally far, so only one is meant. */
function baselineAmong(
  upgrades: readonly Upgrade[],
  name: string,
  dataSource?: string,
): [Upgrade, Step[]] {
  const found = upgrades.flatMap((upgrade): [Upgrade, Step[]][] => {
    const steps =
      (dataSource ?? upgrade.name) === upgrade.name ? upTo(upgrade.steps, name) : undefined
    return steps ? [[upgrade, steps]] : []
  })
  if (found.length === 1) return found[0]!
  if (found.length > 1) {
    throw failure(
      'LEAVEN_MIGRATION_INVALID',
      `The data sources ${found.map(([upgrade]) => `'${upgrade.name}'`).join(', ')} all have the migration '${name}'. Nothing was recorded.`,
      'Choose one with --data-source <name>.',
    )
  }
  throw failure(
    'LEAVEN_MIGRATION_INVALID',
    `There is no migration '${name}'${dataSource === undefined ? '' : ` for a data source '${dataSource}'`}. Nothing was recorded.`,
    'Give a name that `leaven migrate status` lists.',
  )
}
