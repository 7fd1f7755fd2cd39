// The tables in which other migration tools record their work.
import { createHash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import { comparable, isVersioned } from './names.ts'
import type { Step } from './plan.ts'

export type Row = Readonly<Record<string, unknown>>

/** What a tool has recorded about one migration. */
export interface Trace {
  /** One that `failed` was rolled back as far as the database could. Of an `unfinished` one nothing is known. */
  readonly state: 'applied' | 'failed' | 'unfinished'
  readonly name?: string | undefined
  readonly version?: string | undefined
  readonly checksum?: string | undefined
  /** Which part of the file it is about, for a tool that applies them one by one. */
  readonly part?: string | undefined
  /** It stands for every lower version too. */
  readonly coversEarlier?: boolean
}

export interface Tool {
  readonly tables: readonly string[]
  /** A table that lacks one of these is the application's own. */
  readonly columns: readonly string[]
  /** If given, so is a table that has any column but those and these. */
  readonly mayHave?: readonly string[]
  tracesOf(rows: readonly Row[]): Trace[]
  /** Whether a file is written for this tool, so that its number means what it does in the table. */
  owns?(name: string, text: string): boolean
  checksumOf?(text: string): string
  partsOf?(text: string): string[]
}

export const FLYWAY: Tool = {
  tables: ['flyway_schema_history', 'schema_version'],
  columns: ['version', 'success'],
  tracesOf(rows) {
    const latest = new Map<string, Trace>()
    for (const row of inOrderOf('installed_rank', rows)) {
      const [type, version] = [textOf(row.type) ?? 'SQL', versionIn(row.version)]
      // A script is a path, or the full name of a Java class.
      const name = /(?:^|[\\/.])([VBR][\d._]*(?:__[^\\/]*?)?)(?:\.sql)?$/.exec(
        textOf(row.script) ?? '',
      )?.[1]
      const key = version ?? name
      if (key === undefined || type === 'SCHEMA') continue
      const isUndo = type.startsWith('UNDO') || type === 'DELETE'
      if (isUndo && isTrue(row.success)) latest.delete(key)
      else {
        const state = isUndo ? 'unfinished' : isTrue(row.success) ? 'applied' : 'failed'
        const coversEarlier = type.endsWith('BASELINE') && state === 'applied'
        latest.set(key, { state, name, version, checksum: textOf(row.checksum), coversEarlier })
      }
    }
    return [...latest.values()]
  },
  owns: isVersioned,
  checksumOf: (text) => String(crc32(text.replace(/[\r\n]/g, '')) | 0),
}

const GOLANG_MIGRATE: Tool = {
  tables: ['schema_migrations'],
  columns: ['version', 'dirty'],
  tracesOf: (rows) =>
    rows.flatMap((row): Trace[] => {
      const version = versionIn(row.version)
      const earlier: Trace = { state: 'applied', version, coversEarlier: true }
      return isTrue(row.dirty) ? [{ state: 'unfinished', version }, earlier] : [earlier]
    }),
  owns: (name) => /\.up$/i.test(name),
}

/** Rails and Ecto have the same table. */
const DBMATE: Tool = {
  tables: ['schema_migrations'],
  columns: ['version'],
  mayHave: ['inserted_at', 'applied_at'],
  tracesOf: (rows) =>
    rows.map((row) => ({
      state: 'applied',
      version: versionIn(row.version),
      name: nameIn(row.version),
    })),
  owns: (_, text) => /^--\s*migrate:up/m.test(text),
}

const GOOSE: Tool = {
  tables: ['goose_db_version'],
  columns: ['version_id', 'is_applied'],
  tracesOf(rows) {
    const latest = new Map(inOrderOf('id', rows).map((row) => [textOf(row.version_id), row]))
    // Version 0 only says that the table was made.
    latest.delete('0')
    return [...latest.values()]
      .filter((row) => isTrue(row.is_applied))
      .map((row) => ({ state: 'applied', version: versionIn(row.version_id) }))
  },
  owns: (_, text) => /^--\s*\+goose/im.test(text),
}

const PRISMA: Tool = {
  tables: ['_prisma_migrations'],
  columns: ['migration_name', 'finished_at'],
  tracesOf: (rows) =>
    rows
      .filter((row) => !row.rolled_back_at)
      .map((row) => ({
        state: row.finished_at ? 'applied' : 'unfinished',
        name: textOf(row.migration_name),
        checksum: textOf(row.checksum),
      })),
  checksumOf: sha256,
}

const SQLX: Tool = {
  tables: ['_sqlx_migrations'],
  columns: ['version', 'success'],
  tracesOf: (rows) =>
    rows.map((row) => ({
      state: isTrue(row.success) ? 'applied' : 'unfinished',
      version: versionIn(row.version),
    })),
  owns: (name) => /^\d+_/.test(name),
}

const POSTGRATOR: Tool = {
  tables: ['schemaversion'],
  columns: ['version', 'md5'],
  tracesOf: (rows) =>
    rows
      .filter((row) => row.md5)
      .map((row) => ({ state: 'applied', version: versionIn(row.version) })),
  owns: (name) => /^\d+\.do\b/.test(name),
}

/** sql-migrate, node-pg-migrate, Kysely, Knex and Umzug list names. */
const BY_NAME: Tool = {
  tables: 'gorp_migrations pgmigrations kysely_migration knex_migrations sequelizemeta'.split(' '),
  columns: [],
  tracesOf: (rows) =>
    rows.map((row) => ({
      state: 'applied',
      name: stemOf(textOf(row.name ?? row.id) ?? ''),
    })),
}

const LIQUIBASE: Tool = {
  tables: ['databasechangelog'],
  columns: [],
  tracesOf: (rows) =>
    rows.map((row) => ({
      state: 'applied',
      name: stemOf(textOf(row.filename) ?? ''),
      part: textOf(row.id),
    })),
  partsOf: (text) =>
    Array.from(
      text.matchAll(/^\s*--\s*changeset\s+(?:"[^"]*"|[^:\n]+):\s*(?:"([^"]*)"|(\S+))/gim),
      ([, inQuotes, bare]) => inQuotes ?? bare!,
    ),
}

/** Home-made tools list names too, in tables that may as well hold an application's data. */
const HOME_MADE: Tool = {
  tables: ['schema_migrations', 'migrations', '_migrations'],
  columns: [],
  tracesOf: (rows) =>
    rows.flatMap((row) =>
      ['id', 'name', 'filename', 'migration', 'version'].map((column) => ({
        state: 'applied',
        name: nameIn(row[column]),
      })),
    ),
}

/** The first that fits a table reads it. */
export const TOOLS: readonly Tool[] = [
  FLYWAY,
  GOLANG_MIGRATE,
  DBMATE,
  GOOSE,
  PRISMA,
  SQLX,
  POSTGRATOR,
  BY_NAME,
  LIQUIBASE,
  HOME_MADE,
]

export function isOwned({ name, file }: Step, tool: Tool): boolean {
  // A bean takes the place of a migration in the tool's own language.
  return file === undefined || (tool.owns?.(name, file.text) ?? false)
}

function sha256(text: string): string {
  return createHash('sha256').update(text).digest('hex')
}

function inOrderOf(column: string, rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => Number(a[column]) - Number(b[column]))
}

function textOf(value: unknown): string | undefined {
  const isPlain =
    typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint'
  return isPlain ? String(value) : undefined
}

function versionIn(value: unknown): string | undefined {
  const text = textOf(value) ?? ''
  return /^\d+(?:[._]\d+)*$/.test(text) ? comparable(text) : undefined
}

/** A file's name, or a number with words. A number or a word by itself could be anybody's data. */
function nameIn(value: unknown): string | undefined {
  const text = textOf(value) ?? ''
  const name = stemOf(text)
  return /\.sql$/i.test(text) || /^V?\d.*\p{L}/u.test(name) ? name : undefined
}

const stemOf = (path: string): string => path.replace(/^.*[\\/]|\.(?:sql|[cm]?[jt]s)$/gi, '')

const isTrue = (value: unknown): boolean =>
  value === true || /^(?:1|t|true)$/i.test(textOf(value) ?? '')
