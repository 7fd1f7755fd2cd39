import type { LeavenError } from 'leaven'
import { failure } from '../errors.ts'
import type { Migration, MigrationStatus } from '../migration.ts'
import { checksumOf, type Script } from './files.ts'
import { type Entry, TABLE } from './history.ts'

export type Step =
  | { readonly name: string; readonly checksum: string; readonly script: Script }
  | { readonly name: string; readonly checksum: null; readonly bean: Migration }

type Entries = ReadonlyMap<string, Entry>

const LONGEST_NAME = 190

export function stepsOf(files: ReadonlyMap<string, Script>, beans: readonly Migration[]): Step[] {
  const steps: Step[] = [
    ...[...files].map(([name, script]) => ({ name, checksum: checksumOf(script), script })),
    ...beans.map((bean) => ({ name: bean.name, checksum: null, bean })),
  ]
  const names = new Set<string>()
  for (const step of steps) {
    const { name } = step
    const isNamed = typeof name === 'string' && name !== '' && name.length <= LONGEST_NAME
    if (!isNamed || ('bean' in step && typeof step.bean.up !== 'function')) {
      throw failure(
        'LEAVEN_MIGRATION_INVALID',
        `The migration ${JSON.stringify(name)} lacks a usable name or an 'up' function.`,
        `A Migration is { name, up(db) }, with a name of up to ${LONGEST_NAME} characters.`,
      )
    }
    if (names.has(name)) {
      throw failure(
        'LEAVEN_MIGRATION_INVALID',
        `Two migrations are named '${name}'.`,
        'Rename the new one.',
      )
    }
    names.add(name)
  }
  return steps.sort(byName)
}

export function statusOf(
  dataSource: string,
  steps: readonly Step[],
  entries: Entries,
): MigrationStatus[] {
  const known = new Map(withoutDrafts(steps, entries).map((step) => [step.name, step]))
  return [...new Set([...known.keys(), ...entries.keys()])]
    .map((name) => {
      const entry = entries.get(name)
      const appliedAt = entry?.state === 'applied' ? new Date(entry.started_at) : undefined
      return { dataSource, name, state: stateOf(known.get(name), entry), appliedAt }
    })
    .sort(byName)
}

/** The steps that are still to be applied. Throws if the history forbids going on. */
export function pendingOf(steps: readonly Step[], entries: Entries, url: string): Step[] {
  const pending = withoutDrafts(steps, entries).filter(({ name }) => !entries.has(name))
  for (const entry of entries.values()) {
    const step = steps.find(({ name }) => name === entry.name)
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
    const twin = pending.find(({ checksum }) => checksum !== null && checksum === entry.checksum)
    if (state === 'missing' && twin) {
      throw failure(
        'LEAVEN_MIGRATION_CHANGED',
        `The migration '${twin.name}' was applied to ${url} under the name '${entry.name}', and would run again.`,
        'Give the file its former name.',
      )
    }
  }
  return pending
}

export function repairOf(name: string): string {
  const row = `where name = ${literal(name)}`
  return (
    `Undo what it did, correct it, and run: delete from ${TABLE} ${row}\n` +
    `Or complete it by hand, and run: update ${TABLE} set state = 'applied' ${row}`
  )
}

/** `leaven migrate new` writes an empty file, which a restart must not record as applied. */
function withoutDrafts(steps: readonly Step[], entries: Entries): Step[] {
  return steps.filter(
    (step) => 'bean' in step || step.script.text.trim() !== '' || entries.has(step.name),
  )
}

function edited({ name, checksum }: Step, url: string): LeavenError {
  return failure(
    'LEAVEN_MIGRATION_CHANGED',
    `The migration '${name}' was edited after it had been applied to ${url}. Nothing was changed.`,
    'Restore the file, and put the change in a new migration. If the database matches the file as it is, run: ' +
      `update ${TABLE} set checksum = '${checksum}' where name = ${literal(name)}`,
  )
}

function stateOf(step: Step | undefined, entry: Entry | undefined): MigrationStatus['state'] {
  if (!entry) return 'pending'
  if (entry.state !== 'applied') return 'unfinished'
  if (!step) return 'missing'
  const areFiles = step.checksum !== null && entry.checksum !== null
  return areFiles && step.checksum !== entry.checksum ? 'changed' : 'applied'
}

/** Numbers count by their value, so that V2 comes before V10. No locale has a say. */
function byName(a: { readonly name: string }, b: { readonly name: string }): number {
  const keyOf = (name: string): string =>
    `${name.replace(/\d+/g, (digits) => digits.padStart(32, '0'))}\0${name}`
  return keyOf(a.name) < keyOf(b.name) ? -1 : 1
}

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`
