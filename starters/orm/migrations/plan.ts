import type { LeavenError } from 'leaven'
import { failure } from '../errors.ts'
import type { Migration, MigrationStatus } from '../migration.ts'
import type { SqlFile } from './files.ts'
import { about, listOf, twoNamed } from './folder.ts'
import { type Entries, type Entry, TABLE } from './history.ts'
import {
  byName,
  isBaselineName,
  isVersioned,
  mayGoForward,
  type Role,
  rolesAmong,
  versionOf,
} from './names.ts'

export type Step = { readonly name: string; readonly role: Role } & (
  | { readonly file: SqlFile; readonly bean?: undefined }
  | { readonly bean: Migration; readonly file?: undefined }
)

const LONGEST_NAME = 190

export function stepsOf(files: ReadonlyMap<string, SqlFile>, beans: readonly Migration[]): Step[] {
  const roleOf = rolesAmong([...files.keys()])
  const steps: Step[] = [
    ...[...files].map(([name, file]) => ({ name, role: roleOf(name), file })),
    ...beans.map((bean) => ({ name: bean.name, role: 'once' as const, bean })),
  ]
  const names = new Set<string>()
  for (const { name, bean } of steps) {
    const isNamed = typeof name === 'string' && name !== '' && name.length <= LONGEST_NAME
    if (!isNamed || (bean && typeof bean.up !== 'function')) {
      throw failure(
        'LEAVEN_MIGRATION_INVALID',
        `The migration ${JSON.stringify(name)} lacks a usable name or an 'up' function.`,
        `A Migration is { name, up(db) }, with a name of up to ${LONGEST_NAME} characters.`,
      )
    }
    if (names.has(name)) throw twoNamed(name)
    names.add(name)
  }
  return steps.sort(byName)
}

export const checksumOf = ({ file }: Step): string | null => file?.checksum ?? null

/** The steps that go forward and have not been applied, or not as they are now. */
export function unappliedOf(steps: readonly Step[], entries: Entries): Step[] {
  return steps.filter((step) => {
    const entry = entries.get(step.name)
    if (entry) return stateOf(step, entry) === 'pending'
    // `leaven migrate new` writes an empty file, which a restart must not record as applied.
    return step.role !== 'undo' && step.role !== 'callback' && step.file?.text.trim() !== ''
  })
}

/**
 * Those of them that are to run. A new database gets Flyway's latest `B` file instead of the
 * versions that it stands for, and any other database gets no `B` file.
 */
export function pendingOf(steps: readonly Step[], entries: Entries, isInUse = false): Step[] {
  const unapplied = unappliedOf(steps, entries)
  const applied = [...entries.keys()].filter(isVersioned).map((name) => versionOf(name)!)
  const used = [...entries.keys()].filter(isBaselineName)
  const isNew = !isInUse && applied.length + used.length === 0
  const start = isNew ? unapplied.findLast(({ role }) => role === 'baseline') : undefined
  const covered = (start ? [start.name] : used)
    .map((name) => versionOf(name)!)
    .filter((version) => applied.every((other) => other > version))
  // The versions that a `B` file stands for may be gone from the folder.
  const hasVersions = isInUse || applied.length > 0
  return unapplied.filter((step) =>
    step.role === 'baseline' || (hasVersions && step.file && isBaselineName(step.name))
      ? step === start
      : !isVersioned(step.name) || covered.every((version) => versionOf(step.name)! > version),
  )
}

/** The steps up to and including a name, as a user would write it. */
export function upTo(steps: readonly Step[], written: string): Step[] | undefined {
  const forward = steps.filter(({ role }) => role !== 'undo' && role !== 'callback')
  const stem = written.replace(/^.*[\\/]|\.sql$/gi, '')
  const last = [written, stem, `${stem}.up`]
    .map((wanted) => forward.findIndex(({ name }) => name === wanted))
    .find((index) => index >= 0)
  if (last === undefined) return undefined
  return forward.filter(
    ({ role }, index) => index === last || (index < last && role !== 'baseline'),
  )
}

export function statusOf(
  dataSource: string,
  steps: readonly Step[],
  entries: Entries,
  pending: readonly Step[],
): MigrationStatus[] {
  const known = new Map(steps.map((step) => [step.name, step]))
  return [...new Set([...pending.map(({ name }) => name), ...entries.keys()])]
    .map((name) => known.get(name) ?? { name })
    .sort(byName)
    .map(({ name }) => {
      const entry = entries.get(name)
      const state = stateOf(known.get(name), entry)
      const hasTime = entry?.state === 'applied' && entry.started_at !== '' && state !== 'pending'
      return {
        dataSource,
        name,
        state,
        appliedAt: hasTime ? new Date(entry.started_at) : undefined,
      }
    })
}

/** Throws if the history forbids running the pending steps. */
export function checkHistory(
  steps: readonly Step[],
  entries: Entries,
  pending: readonly Step[],
  url: string,
): void {
  const known = new Map(steps.map((step) => [step.name, step]))
  for (const entry of entries.values()) {
    const step = known.get(entry.name)
    const state = stateOf(step, entry)
    if (state === 'unfinished') {
      throw failure(
        'LEAVEN_MIGRATION_FAILED',
        `The migration '${entry.name}' was begun on ${url} at ${entry.started_at}, and did not finish. ` +
          'A part of it may be in the database.',
        repairOf(entry.name),
      )
    }
    if (state === 'changed') throw edited(step!, url)
    if (state !== 'missing') continue
    const twin = pending.find(
      ({ file, role }) => role !== 'repeatable' && file?.checksum === entry.checksum,
    )
    if (twin) {
      throw failure(
        'LEAVEN_MIGRATION_CHANGED',
        `The migration '${twin.name}' was applied to ${url} under the name '${entry.name}', and would run again.`,
        'Give the file its former name.',
      )
    }
  }
}

/** About files that never run, and that were written to. An undo file beside its migration is not. */
export function warningsOf(steps: readonly Step[], entries: Entries): string[] {
  const pathsOf = (chosen: (step: Step) => boolean): string[] =>
    steps.filter((step) => !entries.has(step.name) && chosen(step)).map(({ file }) => file!.path)
  const keyOf = (name: string): string =>
    versionOf(name) ?? name.replace(/[-_.]?(?:up|down|undo|rollback|revert)$/i, '')
  const forward = new Set(
    steps.filter(({ role }) => role !== 'undo').map(({ name }) => keyOf(name)),
  )
  const known = new Set(steps.map(({ name }) => name.toLowerCase()))
  return [
    ...about(
      pathsOf(({ role, name }) => role === 'undo' && mayGoForward(name, known)),
      'By its name it undoes the migration beside it. If it does, end its name with .down.sql. If it should run, give it a number of its own.',
    ),
    ...about(
      pathsOf(({ role }) => role === 'callback'),
      "Leaven does not run Flyway's callbacks. Put the SQL in a migration, or in schema.sql or " +
        'data.sql, which run before and after the migrations with leaven.sql.init.mode=always.',
    ),
    ...about(
      pathsOf(({ role, name }) => role === 'undo' && !forward.has(keyOf(name))),
      'By its name it undoes a migration, but there is none beside it. Rename it if it should run.',
    ),
  ]
}

/** Says which files a run leaves out on purpose. */
export function omissionsOf(
  steps: readonly Step[],
  entries: Entries,
  pending: readonly Step[],
): string[] {
  const undoing = steps.filter(({ role, name }) => role === 'undo' && !entries.has(name))
  const covered = unappliedOf(steps, entries).filter((step) => !pending.includes(step))
  const names = (chosen: readonly Step[]): string => listOf(chosen.map(({ name }) => name))
  return [
    ...(undoing.length > 0 ? [`Skipping what undoes a migration: ${names(undoing)}`] : []),
    ...(covered.length > 0 ? [`Skipping what other migrations stand for: ${names(covered)}`] : []),
  ]
}

export function repairOf(name: string): string {
  const row = `where name = ${literal(name)}`
  return (
    `Undo what it did, correct it, and run: delete from ${TABLE} ${row}\n` +
    `Or complete it by hand, and run: update ${TABLE} set state = 'applied' ${row}`
  )
}

function edited(step: Step, url: string): LeavenError {
  return failure(
    'LEAVEN_MIGRATION_CHANGED',
    `The migration '${step.name}' was edited after it had been applied to ${url}. Nothing was changed.`,
    'Restore the file, and put the change in a new migration. If the database matches the file as it is, run: ' +
      `update ${TABLE} set checksum = '${checksumOf(step)}' where name = ${literal(step.name)}`,
  )
}

function stateOf(step: Step | undefined, entry: Entry | undefined): MigrationStatus['state'] {
  if (!entry) return 'pending'
  if (entry.state !== 'applied') return 'unfinished'
  if (!step) return 'missing'
  if (!step.file || entry.checksum === null || step.file.checksum === entry.checksum)
    return 'applied'
  return step.role === 'repeatable' ? 'pending' : 'changed'
}

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`
