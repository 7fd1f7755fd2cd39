import type { Outcome } from '../conditions/condition.ts'
import type { Idle } from '../config/audit.ts'
import { isProperties, type Properties } from '../config/properties.ts'
import { type Component, isBean, keysOf } from '../container/bean.ts'
import type { NearMiss } from '../container/graph.ts'
import { type Key, nameOf, needsOf } from '../container/key.ts'
import type { Selection } from './selection.ts'
import { ownerOf, type Starter } from './starter.ts'
import { Verdict } from './verdict.ts'

/** A starter or bean that is not registered, with what it would have provided and read. */
interface Absence {
  readonly noun: 'starter' | 'bean'
  readonly name: string
  readonly outcome: Outcome
  readonly starter?: Starter | undefined
  readonly components: readonly Component[]
  readonly provides?: readonly string[] | undefined
  readonly prefixes?: readonly string[] | undefined
}

/** What would have provided a key, and what stopped it. */
export function nearMisses(selection: Selection, key: Key, root: string): NearMiss[] {
  const misses = absencesOf(selection).flatMap(({ noun, name, outcome, components, provides }) => {
    const provider = components.find((it) => isBean(it) && keysOf(it).includes(key))
    if (!provider && !provides?.includes(nameOf(key))) return []
    const subject =
      noun === 'starter' ? `Starter '${name}'` : `Bean '${name}' (${provider?.site.describe(root)})`
    return missOf(`${subject} would`, outcome)
  })
  if (misses.length > 0) return misses
  const owner = isBean(key) ? ownerOf(key) : undefined
  const unopened = selection.candidates.bypassed.filter(({ starter }) => !starter)
  const named = unopened.find(({ name }) => name === owner?.name)
  if (named) return [missOf(`Starter '${named.name}' would`, named.outcome)]

  // What was never imported may provide anything, unless its manifest says what.
  // A built-in starter that lists nothing has nothing to inject.
  const suspects = unopened
    .filter(({ entry }) => entry?.owner !== 'leaven' && !entry?.provides)
    .filter(({ entry }) => !owner || entry?.name === undefined)
    .map(({ name, entry, outcome }) => {
      const subject = entry?.name ? `Starter '${name}'` : `A starter of the package '${name}'`
      return missOf(`${subject} may provide it`, outcome)
    })
  if (!owner) return suspects
  if (suspects.length > 0)
    return [
      { description: `It belongs to starter '${owner.name}'.`, remedy: undefined },
      ...suspects,
    ]
  return [
    {
      description: `It belongs to starter '${owner.name}', which this application does not have.`,
      remedy: "add the starter's package to the dependencies in package.json",
    },
  ]
}

function missOf(claim: string, { message, remedy }: Outcome): NearMiss {
  return { description: `${claim}, but: ${message}.`, remedy }
}

/** The prefixes that only absent starters and beans read. */
export function idlePrefixes(selection: Selection, bound: readonly Properties[]): Idle[] {
  const inUse = new Set(bound.map(({ prefix }) => prefix))
  return absencesOf(selection).map(
    ({ noun, name, outcome, starter, components, prefixes = [] }) => {
      const groups = groupsOf(starter ? [starter, ...components] : components)
      const all = new Set([...prefixes, ...groups.map(({ prefix }) => prefix)])
      return {
        subject: `${noun} '${name}'`,
        prefixes: [...all].filter((prefix) => !inUse.has(prefix)),
        reason: outcome.message,
      }
    },
  )
}

/** A warning for each bean that waits for a starter whose packages are missing. */
export function idleBeans({ candidates, components }: Selection, root: string): string[] {
  const beans = components
    .filter(({ active }) => active)
    .map(({ subject }) => subject)
    .filter(isBean)
  return candidates.bypassed
    .filter(({ condition }) => condition === 'onPackage')
    .flatMap(({ name, entry, outcome }) =>
      beans
        .filter(({ provides }) => provides && entry?.collects?.includes(nameOf(provides)))
        .map(
          (idle) =>
            `Bean '${idle.name}' (${idle.site.describe(root)}) has no effect, because starter ` +
            `'${name}' is off: ${outcome.message}. To turn it on, ${outcome.remedy}.`,
        ),
    )
}

/** The properties groups that starters list, and that starters and beans inject. */
export function groupsOf(consumers: readonly (Starter | Component)[]): Properties[] {
  const keys = consumers.flatMap((consumer) => [
    ...(consumer.kind === 'starter' ? consumer.properties : []),
    ...needsOf(consumer.inject).map(({ key }) => key),
  ])
  return [...new Set(keys.filter(isProperties))]
}

function absencesOf({ starters, components, candidates, withheld }: Selection): Absence[] {
  const withheldBy = (why: unknown): Component[] => [
    ...[...withheld].flatMap(([component, reason]) => (reason === why ? component : [])),
    ...(why instanceof Verdict
      ? components.filter((it) => it.owner === why).map((it) => it.subject)
      : []),
  ]
  const absences: Absence[] = candidates.bypassed.map((bypassed) => {
    const { name, outcome, starter, entry } = bypassed
    return { ...entry, noun: 'starter', name, outcome, starter, components: withheldBy(bypassed) }
  })
  for (const verdict of starters) {
    const { subject: starter, obstacle: outcome } = verdict
    if (!outcome) continue
    const entry = candidates.starters.get(starter)
    const { name } = starter
    absences.push({
      ...entry,
      noun: 'starter',
      name,
      outcome,
      starter,
      components: withheldBy(verdict),
    })
  }
  for (const { subject, owner, label, obstacle: outcome } of components) {
    if (!outcome || owner?.active === false) continue
    absences.push({
      noun: 'bean',
      name: owner ? label : subject.name,
      outcome,
      components: [subject],
    })
  }
  return absences
}
