import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import type { CheckContext, Config, Resolved } from 'leaven'
import { foreseeDatabase } from 'leaven/datasource'
import { failure } from '../errors.ts'
import type { MigrationProperties, SqlInitProperties } from '../properties.ts'
import { stepsOf } from './plan.ts'
import { filesOf } from './sources.ts'

interface Settings {
  readonly settings: Resolved<typeof MigrationProperties>
  readonly init: Resolved<typeof SqlInitProperties>
  readonly config: Config
}

const USUAL_LOCATION = 'migrations'

/** Throws for what stops start-up whatever the databases hold. */
export async function checkMigrations(
  { settings, init, config }: Settings,
  dataSources: readonly string[],
  { has }: CheckContext,
): Promise<void> {
  const { root } = config
  refuseUnknown(Object.keys(settings.named), dataSources)
  for (const location of [settings.location, ...Object.values(settings.named)]) {
    if (location === USUAL_LOCATION || existsSync(resolve(root, location))) continue
    throw failure(
      'LEAVEN_MIGRATION_INVALID',
      `The folder of migrations ${resolve(root, location)} does not exist.`,
      'Create it, or correct its path under leaven.migrations.',
    )
  }
  for (const name of settings.atStartup ? dataSources : []) {
    const database = await foreseeDatabase(name, config, has)
    if (!database) continue
    const { folder, schema, data } = filesOf(name, database.dialect, { settings, init, root }, [])
    const forward = stepsOf(folder?.files ?? new Map(), []).filter(
      ({ role }) => role !== 'undo' && role !== 'callback',
    )
    // Each read throws if it fails. Of a migration that may have run, only the checksum is needed.
    forward.forEach(({ file }) => (database.isNew ? file!.text : file!.checksum))
    if (init.mode === 'always' || database.isNew) [...schema, ...data].forEach(({ text }) => text)
  }
}

export function refuseUnknown(wanted: readonly string[], dataSources: readonly string[]): void {
  const unknown = wanted.find((name) => !dataSources.includes(name))
  if (unknown === undefined) return
  throw failure(
    'LEAVEN_MIGRATION_INVALID',
    `There are migrations for the data source '${unknown}', which does not exist.`,
    `Correct the name, or set leaven.datasource.named.${unknown}.url.`,
  )
}
