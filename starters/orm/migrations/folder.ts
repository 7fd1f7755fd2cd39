import { existsSync, readdirSync, statSync } from 'node:fs'
import { basename, dirname, join, relative, resolve } from 'node:path'
import type { Dialect } from 'leaven/datasource'
import { failure } from '../errors.ts'
import { DIALECT_NAMES, SqlFile } from './files.ts'
import { versionOf } from './names.ts'

export interface FolderOptions {
  readonly root: string
  readonly dialect: Dialect
  readonly subfolders: boolean
  /** Folders and files that some setting names, and that are therefore not overlooked. */
  readonly claimed: ReadonlySet<string>
  readonly beanNames: readonly string[]
}

export interface Folder {
  /** By name. A file in the dialect's folder replaces the common one of its name. */
  readonly files: ReadonlyMap<string, SqlFile>
  /** About whatever looks like a migration, and is not applied. */
  readonly warnings: readonly string[]
}

const DIALECT_FOLDERS = new Set([
  ...Object.values(DIALECT_NAMES).flat(),
  ...'cockroachdb db2 derby firebird h2 hana hsqldb mssql oracle redshift sqlserver'.split(' '),
])
const OTHER_TOOLS_FOLDERS = [
  'migrations',
  'migration',
  'drizzle',
  ...['src', 'db', 'database', 'sql', 'prisma', 'supabase', 'src/db', 'src/database'].flatMap(
    (parent) => [`${parent}/migrations`, `${parent}/migration`],
  ),
  ...['db', 'resources/db', 'src/main/resources/db'].map((parent) => `${parent}/changelog`),
  'resources/db/migration',
  'src/main/resources/db/migration',
  'db/migrate',
  'sql',
]
const SQL = /\.sql$/i
const NO_MIGRATION =
  /^(?:readme|license|changelog)(?:\.txt)?$|\.(?:md|adoc|rst)$|^(?:migration_lock\.toml|atlas\.sum|model\.json|thumbs\.db|desktop\.ini)$|(?:_snapshot|_journal)\.json$/i
const UNDOES = /(?<![a-z])(?:down|undo|rollback|revert)(?![a-z])/i
const DEEPEST = 8
const MOST_NAMED = 50

export function readFolder(location: string, options: FolderOptions): Folder {
  const { root, dialect, subfolders, claimed } = options
  const files = new Map<string, SqlFile>()
  const [nested, foreign, beside]: [string[], string[], string[]] = [[], [], []]

  for (const layer of ['', ...DIALECT_NAMES[dialect]]) {
    const folder = resolve(root, location, layer)
    const paths = pathsBelow(
      folder,
      (path) => claimed.has(path) || DIALECT_FOLDERS.has(relative(folder, path)),
    )
    const names = new Set<string>()
    const ownFolders = new Set(paths.filter(isFoldersOwn).map((path) => join(...path, '..')))
    const isBeside = (path: readonly string[]): boolean =>
      !isFoldersOwn(path) && path.some((_, at) => ownFolders.has(join(...path.slice(0, at))))
    for (const path of paths) {
      const file = join(folder, ...path)
      if (!SQL.test(file)) {
        if (isStray(file, options)) foreign.push(relative(root, file))
      } else if (path.length > 1 && !subfolders) nested.push(relative(root, file))
      else if (isBeside(path)) {
        if (!UNDOES.test(basename(file))) beside.push(relative(root, file))
      } else {
        const name = nameOf(path)
        if (names.has(name) && subfolders) throw twoNamed(name)
        if (names.has(name)) foreign.push(files.get(name)!.path)
        names.add(name)
        files.set(name, new SqlFile(root, file))
      }
    }
  }
  return {
    files,
    warnings: [
      ...about(
        nested,
        'Subfolders are not read. Set leaven.migrations.subfolders=true, or move them up. ' +
          'If the database has them already, `leaven migrate baseline` records that.',
      ),
      ...about(
        beside,
        'In a folder with migration.sql or up.sql, only that file is a migration. Give it a folder of its own if it should run.',
      ),
      ...about(
        foreign,
        'A migration is a .sql file, or a Migration bean in a file such as src/<name>.migration.ts. ' +
          `Make it one of those, or move it out of ${location}.`,
      ),
    ],
  }
}

/** Warns about SQL where other tools keep their migrations. */
export function overlookedFolders(root: string, claimed: ReadonlySet<string>): string[] {
  return OTHER_TOOLS_FOLDERS.flatMap((name) => {
    const folder = resolve(root, name)
    if ([...claimed].some((path) => !relative(path, folder).startsWith('..'))) return []
    // Where the setting names one dialect's folder, those beside it are not overlooked.
    const isBeside = (path: string): boolean =>
      DIALECT_FOLDERS.has(basename(path)) &&
      [...claimed].some((it) => dirname(it) === dirname(path) && DIALECT_FOLDERS.has(basename(it)))
    const files = pathsBelow(folder, (path) => claimed.has(path) || isBeside(path))
      // An application may keep its queries there.
      .filter((path) => name !== 'sql' || (path.length === 1 && versionOf(path[0]!)))
      .map((path) => join(name, ...path))
      .filter((path) => SQL.test(path) && !claimed.has(resolve(root, path)))
    return about(
      files,
      `Set leaven.migrations.location=${name}, or move them to the folder of migrations. ` +
        'If the database has them already, `leaven migrate baseline` records that.',
    )
  })
}

export function twoNamed(name: string): Error {
  return failure(
    'LEAVEN_MIGRATION_INVALID',
    `Two migrations are named '${name}'.`,
    'Rename the new one.',
  )
}

/** A warning about files, if there are any. */
export function about(paths: readonly string[], explanation: string): string[] {
  return paths.length > 0 ? [`Not applied: ${listOf(paths)}. ${explanation}`] : []
}

export function listOf(names: readonly string[]): string {
  const more = names.length > MOST_NAMED ? `, and ${names.length - MOST_NAMED} more` : ''
  return names.slice(0, MOST_NAMED).join(', ') + more
}

/** Each file as its folders and its name. `isLeftOut` is asked about all but the folder's own files. */
function pathsBelow(folder: string, isLeftOut: (path: string) => boolean, depth = 0): string[][] {
  if (depth > DEEPEST || !isFolder(folder)) return []
  return readdirSync(folder)
    .filter((name) => !name.startsWith('.') && name !== 'node_modules')
    .sort()
    .flatMap((name) => {
      const path = join(folder, name)
      if (!isFolder(path)) return depth > 0 && isLeftOut(path) ? [] : [[name]]
      if (isLeftOut(path)) return []
      return pathsBelow(path, isLeftOut, depth + 1).map((below) => [name, ...below])
    })
}

/** Prisma and Diesel give each migration a folder, and the folder its name. */
function isFoldersOwn(path: readonly string[]): boolean {
  return path.length > 1 && /^(?:migration|up|migration\.up)\.sql$/i.test(path.at(-1)!)
}

function nameOf(path: readonly string[]): string {
  const stem = path.at(-1)!.slice(0, -4)
  const folders = path.slice(0, -1)
  if (folders.length === 0) return stem
  if (folders.some((name) => /^(?:down|undo|rollback|revert)s?$/i.test(name))) return `${stem}.down`
  if (isFoldersOwn(path)) return folders.at(-1)!
  return /^(?:down|undo|rollback|revert)$/i.test(stem) ? `${folders.at(-1)}.down` : stem
}

function isStray(file: string, { root, beanNames }: FolderOptions): boolean {
  const name = basename(file)
  const isSettings = /\.sql\.conf$/i.test(name) && existsSync(file.slice(0, -5))
  if (isSettings || NO_MIGRATION.test(name)) return false
  const letters = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '')
  const [, stem, suffix] = /^(.*?)(\.migration)?\.[cm]?[jt]s$/.exec(name) ?? []
  if (stem === undefined) return true
  const isScanned = suffix !== undefined && !relative(join(root, 'src'), file).startsWith('..')
  return !isScanned && !beanNames.some((bean) => letters(bean) === letters(stem))
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory()
  } catch {
    return false
  }
}
