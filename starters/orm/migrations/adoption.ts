// Finds the migrations that another tool has applied, so that none runs twice.
import type { LeavenError } from 'leaven'
import type { Connection } from 'leaven/datasource'
import { failure } from '../errors.ts'
import type { Entries } from './history.ts'
import { isBaselineName, isVersioned, versionOf } from './names.ts'
import { type FlywayPlace, type Table, tablesOf } from './other-tables.ts'
import { isOwned, type Tool, type Trace } from './other-tools.ts'
import { type Step, unappliedOf } from './plan.ts'
import type { Target } from './refusals.ts'

export interface Adoption {
  /** The steps that count as applied, with the table that says so. */
  readonly adopted: Map<Step, string>
  /** Those that the other tool tried in vain. They may run again if that left nothing behind. */
  readonly failed: Map<Step, string>
  /** Those that the other tool passed over, each with the objection to running it. */
  readonly strays: Map<Step, LeavenError>
  /** Whether another tool has applied any version, be its file here or not. */
  isInUse: boolean
  readonly warnings: string[]
  /** Why it is not safe to go on. A database that Leaven has migrated gets none. */
  objection?: LeavenError | undefined
}

/** But for Flyway's names, only a first start goes by what is `likely`: later, the numbers may be Leaven's own. */
type Match = { readonly trace: Trace; readonly is: 'sure' | 'likely' | 'doubtful' }

export function noAdoption(): Adoption {
  return { adopted: new Map(), failed: new Map(), strays: new Map(), isInUse: false, warnings: [] }
}

export async function adoptionOf(
  connection: Connection,
  target: Target,
  steps: readonly Step[],
  entries: Entries,
  flyway: FlywayPlace,
): Promise<Adoption> {
  const adoption = noAdoption()
  const isFirst = entries.size === 0
  const unrecorded = unappliedOf(steps, entries).filter(({ name }) => !entries.has(name))
  if (unrecorded.length === 0) return adoption
  const object = (cause: string, remedy?: string): void => {
    if (isFirst) adoption.objection ??= objection(cause, remedy)
    else adoption.warnings.push(`${cause} Leaven goes by its own table.`)
  }

  const folder = new Set(steps.flatMap(({ name }) => [name, versionOf(name)]))
  if (flyway.schema && flyway.schema !== target.schema) {
    adoption.warnings.push(
      `Flyway's schema is '${flyway.schema}', but migrations run in the connection's, which is '${target.schema}'.`,
    )
  }

  for (const table of await tablesOf(connection, target, flyway, object)) {
    const { name, tool, traces, elsewhere } = table
    const matches = unrecorded.flatMap((step) => {
      const match = matchOf(step, table, folder)
      return match ? [{ step, ...match }] : []
    })
    if (elsewhere !== undefined) {
      // It may be about this schema, or about another tenant's.
      const listed = matches.find(({ is }) => is === 'sure' || (isFirst && is === 'likely'))
      if (listed) {
        object(
          `${name} lists '${listed.step.name}', but is outside the connection's schema '${target.schema}'.`,
          `If the migrations belong in '${elsewhere}', name that in the data source's URL. If '${target.schema}' is to get them all anew, set leaven.migrations.adopt=false.`,
        )
      }
      continue
    }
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
      } else if (is === 'sure' || isFirst || isVersioned(step.name)) {
        adoption.adopted.set(step, name)
        if (is === 'likely' && !isFirst)
          adoption.warnings.push(
            `'${step.name}' is not above the baseline in ${name}, so it counts as applied. If it should run, put it in a migration with a later version.`,
          )
        if (!trace.coversEarlier && hasSameContent(step, trace, tool) === false)
          adoption.warnings.push(
            `${step.file!.path} differs from what ${name} lists as applied. It does not run again: put the change in a new migration.`,
          )
      }
    }
    const matched = new Set(matches.map(({ step }) => step))
    for (const step of isFirst && matched.size > 0 ? unrecorded : []) {
      if (matched.has(step) || !isStray(step, table)) continue
      const refusal = failure(
        'LEAVEN_MIGRATION_HISTORY_UNCLEAR',
        `The tool that wrote ${name} has never run ${step.file!.path}, which is not in its form. Nothing was changed.`,
        'Move it out of the folder. If it should run now, give it a version after the others.',
      )
      adoption.strays.set(step, refusal)
      adoption.objection ??= refusal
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
function isStray(step: Step, { tool, traces }: Table): boolean {
  if (!tool.owns || step.role !== 'once' || isBaselineName(step.name) || isOwned(step, tool))
    return false
  const version = versionOf(step.name)
  return version === undefined || traces.some((trace) => (trace.version ?? '') >= version)
}

/** `folder` has the name and the version of every step. */
function matchOf(
  step: Step,
  { tool, traces }: Table,
  folder: ReadonlySet<string | undefined>,
): Match | undefined {
  const named = traces.findLast(({ name }) => name === step.name)
  if (step.role === 'repeatable') {
    const isCurrent =
      named?.state === 'applied' && (!tool.checksumOf || hasSameContent(step, named, tool))
    return isCurrent ? { trace: named, is: 'sure' } : undefined
  }
  if (named) {
    const parts = (step.file && tool.partsOf?.(step.file.text)) ?? []
    const isWhole = parts.every((part) =>
      traces.some((it) => it.name === step.name && it.part === part),
    )
    return { trace: isWhole ? named : { ...named, state: 'unfinished' }, is: 'sure' }
  }
  if (isBaselineName(step.name)) return undefined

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
    return {
      trace: later,
      is: !isOwned(step, tool) ? 'doubtful' : folder.has(later.version) ? 'sure' : 'likely',
    }
  }
  const checksum = step.file && tool.checksumOf?.(step.file.text)
  const twin =
    checksum &&
    traces.find((trace) => trace.checksum === checksum && !(trace.name && folder.has(trace.name)))
  return twin ? { trace: twin, is: 'doubtful' } : undefined
}

/** Undefined if that cannot be told. */
function hasSameContent({ file }: Step, { checksum }: Trace, tool: Tool): boolean | undefined {
  return file && checksum && tool.checksumOf ? tool.checksumOf(file.text) === checksum : undefined
}
