import { groupsOf, idleBeans, idlePrefixes, nearMisses } from '../autoconfigure/absences.ts'
import { gatherCandidates } from '../autoconfigure/candidates.ts'
import type { Discovery } from '../autoconfigure/discovery.ts'
import { Selection } from '../autoconfigure/selection.ts'
import { isStarter, type Starter } from '../autoconfigure/starter.ts'
import { onPackage } from '../conditions/environment.ts'
import { auditKeys, type Idle } from '../config/audit.ts'
import type { LoadedConfig } from '../config/config.ts'
import type { Properties } from '../config/properties.ts'
import { type Bean, bean, isBean, isComponent } from '../container/bean.ts'
import { Graph } from '../container/graph.ts'
import { failure } from '../diagnostics/errors.ts'
import { Checks } from './checks.ts'
import type { ApplicationOptions } from './options.ts'
import { AutoconfigureProperties, BOUND_CORE_GROUPS } from './properties.ts'
import type { Scanned } from './scan.ts'

/** Everything that is decided about an application before any of it is created. */
export interface Plan {
  readonly selection: Selection
  /** The active ones, in order. */
  readonly starters: readonly Starter[]
  readonly groups: readonly Properties[]
  readonly idle: readonly Idle[]
  readonly graph: Graph
  readonly checks: Checks
}

export async function select(
  options: ApplicationOptions,
  config: LoadedConfig,
  discovery: Discovery,
  found: Scanned,
): Promise<Selection> {
  const autoconfigure = config.bind(AutoconfigureProperties)
  const context = { config, hasPackage: (name: string) => discovery.packages.includes(name) }
  const listed = [...(options.components ?? []), ...(options.starters ?? [])]
  const stray = listed.findIndex((item) => !isComponent(item) && !isStarter(item))
  if (stray >= 0) {
    throw failure(
      'LEAVEN_DEFINITION_INVALID',
      `The options 'components' and 'starters' hold a value of type ${typeof listed[stray]} ` +
        'that is neither a bean nor a starter.',
      'List what bean(), wrap(), controller() and starter() return.',
    )
  }
  const candidates = await gatherCandidates({
    listed: [...new Set([...listed.filter(isStarter), ...found.starters])],
    announced: discovery.starters,
    autoconfigure: autoconfigure.enabled,
    exclude: [...(options.exclude ?? []), ...autoconfigure.exclude].map((item) =>
      typeof item === 'string' ? item : item.name,
    ),
    checkPackages: (names) =>
      onPackage(...names).evaluate({ ...context, provided: undefined, providersOf: () => [] }),
    root: config.root,
  })
  const components = [...listed.filter(isComponent), ...found.components]
  return new Selection({
    ...context,
    candidates,
    components,
    replacements: options.replacements ?? [],
  })
}

/** Binds every group that is in use, and checks the graph of beans. */
export function bindAndLink(
  selection: Selection,
  config: LoadedConfig,
  coreBeans: readonly Bean[],
): Plan {
  const starters = selection.starters.filter(({ active }) => active).map(({ subject }) => subject)
  const components = selection.components
    .filter(({ active }) => active)
    .map(({ subject }) => subject)
  const provided = new Set(components.map((component) => isBean(component) && component.provides))
  const injected = groupsOf([...starters, ...components]).filter((group) => !provided.has(group))
  const groups = [...BOUND_CORE_GROUPS, ...injected]
  config.bindAll(groups)

  const asBean = (group: Properties): Bean =>
    bean({ provides: group, create: () => config.bind(group) })
  const bound = injected.map(asBean)
  const graph = new Graph({
    components: [...bound, ...components],
    plugins: starters,
    root: config.root,
    nearMisses: (key) => nearMisses(selection, key, config.root),
  })
  const checks = new Checks(graph, config, [...coreBeans, ...bound])
  return { selection, starters, groups, idle: idlePrefixes(selection, groups), graph, checks }
}

/** What is set or declared, and has no effect. */
export function warningsOf({ selection, idle }: Plan, config: LoadedConfig): string[] {
  return [
    ...selection.candidates.warnings,
    ...auditKeys(config, idle),
    ...idleBeans(selection, config.root),
  ]
}
