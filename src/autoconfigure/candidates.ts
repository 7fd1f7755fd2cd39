import { dirname, resolve, sep } from 'node:path'
import type { Outcome } from '../conditions/condition.ts'
import { failure } from '../diagnostics/errors.ts'
import { packageFolder } from '../diagnostics/installation.ts'
import { type AnnouncedStarter, defaultExportOf } from './discovery.ts'
import { checkExclusions, type Excludable, excludes } from './exclusions.ts'
import { isStarter, type Starter } from './starter.ts'

/** A starter that was set aside before its own conditions were looked at. */
export interface Bypassed {
  /** That of its package, if it is announced in the short form and was never imported. */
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
  /** About exclusions that have no effect. */
  readonly warnings: readonly string[]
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

type Obstacle = Pick<Bypassed, 'condition' | 'outcome'>

export const EXCLUDED = 'exclude'

const SWITCHED_OFF: Obstacle = {
  condition: 'onProperty',
  outcome: {
    matches: false,
    message: "property 'leaven.autoconfigure.enabled' is 'false'",
    remedy: 'unset leaven.autoconfigure.enabled',
  },
}

/** Imports the starters that have a chance, and removes duplicates and exclusions. */
export async function gatherCandidates(input: CandidateInput): Promise<Candidates> {
  const { listed, announced, autoconfigure, exclude } = input
  const listedNames = new Set(listed.map(({ name }) => name))
  const bypassed: Bypassed[] = []
  const wanted = announced.filter((entry) => {
    const { name } = entry
    if (name === undefined) return autoconfigure
    if (listedNames.has(name)) return false
    const obstacle = exclusionOf({ name, entry }, exclude) ?? obstacleOf(entry, input)
    if (obstacle) bypassed.push({ name, entry, starter: undefined, ...obstacle })
    return !obstacle
  })
  if (!autoconfigure) bypassed.push(...unopenedPackages(input))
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

  const known = [...Array.from(starters, ([{ name }, entry]) => ({ name, entry })), ...bypassed]
  // With auto-configuration off, the names of starters in the short form are not known.
  const warnings = checkExclusions(exclude, known, autoconfigure)
  for (const [starter, entry] of starters) {
    const exclusion = exclusionOf({ name: starter.name, entry }, exclude)
    if (!exclusion) continue
    starters.delete(starter)
    bypassed.push({ name: starter.name, entry, starter, ...exclusion })
  }
  return { starters, bypassed, warnings }
}

/** With auto-configuration off, the packages whose starters' names stay unknown. */
function unopenedPackages({ announced, listed, root }: CandidateInput): Bypassed[] {
  const nameless = announced.filter(({ name }) => name === undefined)
  const packages = new Map(nameless.map((entry) => [entry.owner, entry]))
  return [...packages].flatMap(([name, entry]) => {
    // The application may list by hand what the package would have announced.
    const folder = packageFolder(dirname(entry.file))
    const isFromThere = (starter: Starter): boolean =>
      starter.name === name ||
      (folder !== root && resolve(root, starter.site.describe(root)).startsWith(`${folder}${sep}`))
    const count = nameless.filter(({ owner }) => owner === name).length
    if (listed.filter(isFromThere).length >= count) return []
    return { name, entry, starter: undefined, ...SWITCHED_OFF }
  })
}

function exclusionOf(starter: Excludable, exclude: readonly string[]): Obstacle | undefined {
  const exclusion = exclude.find((it) => excludes(it, starter))
  if (exclusion === undefined) return undefined
  const remedy = `take '${exclusion}' out of leaven.autoconfigure.exclude and the 'exclude' option`
  return { condition: EXCLUDED, outcome: { matches: false, message: 'it is excluded', remedy } }
}

function obstacleOf(entry: AnnouncedStarter, input: CandidateInput): Obstacle | undefined {
  if (!input.autoconfigure) return SWITCHED_OFF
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
