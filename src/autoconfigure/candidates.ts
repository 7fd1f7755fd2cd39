import type { Outcome } from '../conditions/condition.ts'
import { failure } from '../diagnostics/errors.ts'
import { throwTogether } from '../diagnostics/leaven-error.ts'
import { closest } from '../diagnostics/suggest.ts'
import { type AnnouncedStarter, defaultExportOf } from './discovery.ts'
import { isStarter, type Starter } from './starter.ts'

/** A starter that was set aside before its own conditions were looked at. */
export interface Bypassed {
  readonly name: string
  readonly entry: AnnouncedStarter | undefined
  /** Undefined if it was never imported. */
  readonly starter: Starter | undefined
  readonly condition: string
  readonly outcome: Outcome
}

export interface Candidates {
  readonly starters: ReadonlyMap<Starter, AnnouncedStarter | undefined>
  readonly bypassed: readonly Bypassed[]
}

export interface CandidateInput {
  /** From the options and the scan. One of these replaces an announced starter of its name. */
  readonly listed: readonly Starter[]
  readonly announced: readonly AnnouncedStarter[]
  readonly autoconfigure: boolean
  readonly exclude: readonly string[]
  readonly checkPackages: (names: readonly string[]) => Outcome
  readonly root: string
}

export const EXCLUDED = 'exclude'

/** Imports the starters that have a chance, and removes duplicates and exclusions. */
export async function gatherCandidates(input: CandidateInput): Promise<Candidates> {
  const { listed, announced, autoconfigure, exclude } = input
  const listedNames = new Set(listed.map(({ name }) => name))
  const bypassed: Bypassed[] = []
  const wanted = announced.filter((entry) => {
    const { name } = entry
    if (name === undefined) return autoconfigure
    if (listedNames.has(name)) return false
    const obstacle = exclusionOf(name, exclude) ?? obstacleOf(entry, input)
    if (obstacle) bypassed.push({ name, entry, starter: undefined, ...obstacle })
    return !obstacle
  })
  const imported = await Promise.all(wanted.map(importStarter))

  const starters = new Map<Starter, AnnouncedStarter | undefined>()
  for (const starter of listed) {
    starters.set(
      starter,
      announced.find(({ name }) => name === starter.name),
    )
  }
  for (const [index, starter] of imported.entries()) {
    if (!listedNames.has(starter.name)) starters.set(starter, wanted[index])
  }
  refuseNameClashes([...starters.keys()], input.root)

  const names = [...starters.keys(), ...bypassed].map(({ name }) => name)
  // With auto-configuration off, the names of starters in the short form are not known.
  if (autoconfigure) refuseUnknown(exclude, names)
  for (const [starter, entry] of starters) {
    const exclusion = exclusionOf(starter.name, exclude)
    if (!exclusion) continue
    starters.delete(starter)
    bypassed.push({ name: starter.name, entry, starter, ...exclusion })
  }
  return { starters, bypassed }
}

type Obstacle = Pick<Bypassed, 'condition' | 'outcome'>

function exclusionOf(name: string, exclude: readonly string[]): Obstacle | undefined {
  if (!exclude.includes(name)) return undefined
  const remedy = `take '${name}' out of leaven.autoconfigure.exclude and the 'exclude' option`
  return { condition: EXCLUDED, outcome: { matches: false, message: 'it is excluded', remedy } }
}

function obstacleOf(entry: AnnouncedStarter, input: CandidateInput): Obstacle | undefined {
  if (!input.autoconfigure) {
    const key = 'leaven.autoconfigure.enabled'
    const message = `property '${key}' is 'false'`
    return { condition: 'onProperty', outcome: { matches: false, message, remedy: `unset ${key}` } }
  }
  const outcome = input.checkPackages(entry.onPackage ?? [])
  return outcome.matches ? undefined : { condition: 'onPackage', outcome }
}

async function importStarter(entry: AnnouncedStarter): Promise<Starter> {
  const starter = await defaultExportOf(entry, 'starter', isStarter)
  if ((entry.name ?? starter.name) === starter.name) return starter
  throw failure(
    'LEAVEN_MANIFEST_INVALID',
    `'${entry.owner}' announces ${entry.module} as '${entry.name}', but its name is '${starter.name}'.`,
    'Use the same name in package.json and in starter().',
  )
}

function refuseNameClashes(starters: readonly Starter[], root: string): void {
  const byName = new Map<string, Starter>()
  for (const starter of starters) {
    const other = byName.get(starter.name)
    byName.set(starter.name, starter)
    if (!other) continue
    throw failure(
      'LEAVEN_STARTER_DUPLICATE',
      `Two starters are named '${starter.name}':\n` +
        `  ${other.site.describe(root)}\n  ${starter.site.describe(root)}`,
      'Rename one. If they are two versions of one package, run `npm dedupe`.',
    )
  }
}

function refuseUnknown(exclude: readonly string[], names: readonly string[]): void {
  const unknown = [...new Set(exclude)].filter((name) => !names.includes(name))
  throwTogether(
    unknown.map((name) => {
      const suggestion = closest(name, names)
      return failure(
        'LEAVEN_STARTER_UNKNOWN',
        `'${name}' is excluded, but no starter has that name.` +
          (suggestion ? ` Did you mean '${suggestion}'?` : ''),
        `Exclude only starters that exist: ${names.toSorted().join(', ')}.`,
      )
    }),
  )
}
