// Finds the migrations that another tool has applied, so that none runs twice.
import type { LeavenError } from 'leaven'
import type { Connection } from 'leaven/datasource'
import { failure, reasonOf } from '../errors.ts'
import type { Entries } from './history.ts'
import { versionOf } from './names.ts'
import { isOwned, type Row, type Tool, TOOLS, type Trace } from './other-tools.ts'
import { type Step, unappliedOf } from './plan.ts'
import type { Target } from './refusals.ts'
import { quoted } from './session.ts'

export interface Adoption {
  /** The steps that count as applied, with the table that says so. */
  readonly adopted: Map<Step, string>
  /** Those that the other tool tried in vain. They may run again if that left nothing behind. */
  readonly failed: Map<Step, string>
  /** Whether another tool has applied any version, be its file here or not. */
  isInUse: boolean
  readonly warnings: string[]
  /** Why it is not safe to go on. A database that Leaven has migrated gets none. */
  objection?: LeavenError
}

interface Table {
  readonly name: string
  readonly tool: Tool
  readonly traces: readonly Trace[]
}

/** Only a first start goes by what is `likely`: later, the numbers may be Leaven's own. */
type Match = { readonly trace: Trace; readonly is: 'sure' | 'likely' | 'doubtful' }

const MOST_ROWS = 100_000
const TABLES = {
  mysql: 'select table_name as name from information_schema.tables where table_schema = ?',
  postgres: 'select tablename as name from pg_catalog.pg_tables where schemaname = ?',
  sqlite: "select name from sqlite_master where type = 'table' and ? is not null",
}

export function noAdoption(): Adoption {
  return { adopted: new Map(), failed: new Map(), isInUse: false, warnings: [] }
}

export async function adoptionOf(
  connection: Connection,
  target: Target,
  steps: readonly Step[],
  entries: Entries,
): Promise<Adoption> {
  const adoption = noAdoption()
  const isFirst = entries.size === 0
  const unrecorded = unappliedOf(steps, entries).filter(({ name }) => !entries.has(name))
  if (unrecorded.length === 0) return adoption
  const object = (cause: string, remedy?: string): void => {
    if (isFirst) adoption.objection ??= objection(cause, remedy)
    else adoption.warnings.push(`${cause} Leaven goes by its own table.`)
  }

  for (const table of await tablesOf(connection, target, object)) {
    const { name, tool, traces } = table
    const matches = unrecorded.flatMap((step) => {
      const match = matchOf(step, table, steps)
      return match ? [{ step, ...match }] : []
    })
    adoption.isInUse ||= traces.some(({ state, version }) => state === 'applied' && version)
    for (const { step, trace, is } of matches) {
      if (is === 'doubtful') {
        // A version that was left behind would cast doubt on every migration to come.
        if (trace.coversEarlier && !isFirst) continue
        const common =
          trace.version === versionOf(step.name) || trace.coversEarlier ? 'version' : 'content'
        object(
          `${name} lists a migration that may be '${step.name}': they have only their ${common} in common.`,
        )
      } else if (trace.state === 'unfinished') {
        object(
          `${name} says that '${step.name}' was begun and did not finish. A part of it may be in the database.`,
        )
      } else if (trace.state === 'failed') {
        if (isFirst) adoption.failed.set(step, name)
      } else if (is === 'sure' || isFirst) {
        adoption.adopted.set(step, name)
        if (!trace.coversEarlier && hasSameContent(step, trace, tool) === false)
          adoption.warnings.push(
            `${step.file!.path} differs from what ${name} lists as applied. It does not run again: put the change in a new migration.`,
          )
      }
    }
    const stray =
      isFirst &&
      matches.length > 0 &&
      strayAmong(
        unrecorded.filter((step) => !matches.some((it) => it.step === step)),
        table,
      )
    if (stray) {
      object(
        `The tool that wrote ${name} has never run ${stray.file!.path}, which is not in its form.`,
        'Move it out of the folder. If it should run now, give it a version after the others.',
      )
    }
    if (isFirst && matches.length === 0 && tool.columns.length > 0 && traces.length > 0) {
      adoption.warnings.push(
        `${name} lists migrations that another tool has applied, and none of them is among this application's. So all of these are taken as new.`,
      )
    }
  }
  return adoption
}

export function objection(cause: string, remedy?: string): LeavenError {
  return failure(
    'LEAVEN_MIGRATION_HISTORY_UNCLEAR',
    `${cause} Nothing was changed.`,
    `${remedy ?? 'See what the database has. If it has none of the migrations, set leaven.migrations.adopt=false.'}\n` +
      'To record those that it has, up to the last that is complete: leaven migrate baseline <name>',
  )
}

/** Other tools pass over a file such as `drop_all.sql`, which Leaven would take for a migration. */
function strayAmong(steps: readonly Step[], { tool, traces }: Table): Step | undefined {
  return steps.find((step) => {
    const version = versionOf(step.name)
    const isLatest =
      version !== undefined && traces.every((trace) => (trace.version ?? '') < version)
    return tool.owns && step.role === 'once' && !isLatest && !isOwned(step, tool)
  })
}

function matchOf(step: Step, { tool, traces }: Table, steps: readonly Step[]): Match | undefined {
  const named = traces.findLast(({ name }) => name === step.name)
  if (step.role === 'repeatable') {
    const isCurrent =
      named?.state === 'applied' && (!tool.checksumOf || hasSameContent(step, named, tool))
    return isCurrent ? { trace: named, is: 'sure' } : undefined
  }
  if (named) return { trace: named, is: 'sure' }
  if (step.role === 'baseline') return undefined

  const version = versionOf(step.name)
  const numbered = version && traces.find((trace) => trace.version === version)
  if (numbered && !numbered.coversEarlier) {
    const isTimestamp = /[1-9]\d{11}/.test(version)
    const isSame =
      hasSameContent(step, numbered, tool) ||
      (numbered.name === undefined && (isTimestamp || isOwned(step, tool)))
    return { trace: numbered, is: isSame ? 'sure' : 'doubtful' }
  }
  const later =
    version && traces.findLast((trace) => trace.coversEarlier && version <= (trace.version ?? ''))
  if (later) {
    const isOfThisFolder = steps.some(({ name }) => versionOf(name) === later.version)
    return {
      trace: later,
      is: !isOwned(step, tool) ? 'doubtful' : isOfThisFolder ? 'sure' : 'likely',
    }
  }
  const checksum = step.file && tool.checksumOf?.(step.file.text)
  const twin =
    checksum &&
    traces.find(
      (trace) => trace.checksum === checksum && !steps.some(({ name }) => name === trace.name),
    )
  return twin ? { trace: twin, is: 'doubtful' } : undefined
}

/** Undefined if that cannot be told. */
function hasSameContent({ file }: Step, { checksum }: Trace, tool: Tool): boolean | undefined {
  return file && checksum && tool.checksumOf ? tool.checksumOf(file.text) === checksum : undefined
}

async function tablesOf(
  connection: Connection,
  { dialect, schema }: Target,
  object: (cause: string) => void,
): Promise<Table[]> {
  const tables: Table[] = []
  for (const { name } of (await connection.query<{ name: string }>(TABLES[dialect], [schema]))
    .rows) {
    const candidates = TOOLS.filter((tool) => tool.tables.includes(name.toLowerCase()))
    if (candidates.length === 0) continue
    const read = async (limit: number): Promise<Row[]> => {
      const from = `${quoted(schema, dialect)}.${quoted(name, dialect)}`
      const { rows } = await connection.query(`select * from ${from} limit ${limit}`)
      return rows.map((row) =>
        Object.fromEntries(Object.entries(row).map(([key, value]) => [key.toLowerCase(), value])),
      )
    }
    try {
      const columns = Object.keys((await read(1))[0] ?? {})
      const tool = candidates.find((candidate) => fits(candidate, columns))
      if (tool)
        tables.push({
          name,
          tool,
          traces: tool.tracesOf(await read(MOST_ROWS)).filter((it) => it.name ?? it.version),
        })
    } catch (error) {
      if (connection.state === 'closed') throw error
      // An application may well have called a table `migrations`.
      if (name.toLowerCase() !== 'migrations')
        object(`${name} may list applied migrations, and cannot be read: ${reasonOf(error)}.`)
    }
  }
  return tables
}

function fits({ columns, mayHave }: Tool, present: readonly string[]): boolean {
  return (
    columns.every((column) => present.includes(column)) &&
    (!mayHave || present.every((column) => columns.includes(column) || mayHave.includes(column)))
  )
}
