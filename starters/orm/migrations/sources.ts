import { resolve } from 'node:path'
import type { Resolved } from 'leaven'
import type { Dialect } from 'leaven/datasource'
import { DEFAULT_NAME } from '../database.ts'
import type { MigrationProperties, SqlInitProperties } from '../properties.ts'
import { initFiles, type SqlFile } from './files.ts'
import { type Folder, readFolder } from './folder.ts'

interface Places {
  readonly settings: Resolved<typeof MigrationProperties>
  readonly init: Resolved<typeof SqlInitProperties>
  readonly root: string
}

interface Files {
  readonly folder: Folder | undefined
  /** Whether the folder is that of the default data source. */
  readonly isMain: boolean
  /** The scripts that `leaven.sql.init.mode` allows here. */
  readonly schema: readonly SqlFile[]
  readonly data: readonly SqlFile[]
  /** The folders and files that any setting names. */
  readonly claimed: ReadonlySet<string>
}

/** The files that belong to one data source. None is read yet. */
export function filesOf(
  name: string,
  dialect: Dialect,
  { settings, init, root }: Places,
  beanNames: readonly string[],
): Files {
  const location = name === DEFAULT_NAME ? settings.location : settings.named[name]
  const schema = initFiles(root, 'schema', init, dialect)
  const data = initFiles(root, 'data', init, dialect)
  const claimed = new Set(
    [
      settings.location,
      ...Object.values(settings.named),
      ...[...schema, ...data].map(({ path }) => path),
    ].map((path) => resolve(root, path)),
  )
  const { subfolders } = settings
  const isDue =
    name === DEFAULT_NAME &&
    (init.mode === 'always' || (init.mode === 'embedded' && dialect === 'sqlite'))
  return {
    folder:
      location === undefined
        ? undefined
        : readFolder(location, { root, dialect, subfolders, claimed, beanNames }),
    isMain: location !== undefined && resolve(root, location) === resolve(root, settings.location),
    schema: isDue ? schema : [],
    data: isDue ? data : [],
    claimed,
  }
}
