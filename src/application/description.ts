import { isProperties, type Properties } from '../config/properties.ts'
import type { Bean } from '../container/bean.ts'
import type { Container } from '../container/container.ts'
import { nameOf } from '../container/key.ts'
import type { BeanDescription, StarterDescription } from './application.ts'
import type { Plan } from './plan.ts'

export function describeStarters({ selection }: Plan): StarterDescription[] {
  const evaluated = selection.starters.map(({ label, active = false, findings, obstacle }) => ({
    name: label,
    active,
    reasons: (obstacle ? [obstacle] : findings).map(({ message }) => message),
    remedy: obstacle?.remedy,
  }))
  const bypassed = selection.candidates.bypassed.map(({ name, outcome }) => ({
    name,
    active: false,
    reasons: [outcome.message],
    remedy: outcome.remedy,
  }))
  return [...evaluated, ...bypassed]
}

export function describeBeans(
  { selection, graph }: Plan,
  root: string,
  core: readonly Bean[],
  container: Container | undefined,
): BeanDescription[] {
  const owners = new Map(selection.components.map(({ subject, owner }) => [subject, owner?.label]))
  const counts = new Map<string, number>()
  const ids = new Map<Bean, string>()
  const groupOf = (bean: Bean): Properties | undefined =>
    !owners.has(bean) && isProperties(bean.provides) ? bean.provides : undefined
  for (const bean of graph.beans) {
    const name = groupOf(bean) ? `${bean.name}.*` : bean.name
    const count = (counts.get(name) ?? 0) + 1
    counts.set(name, count)
    ids.set(bean, count > 1 ? `${name}#${count}` : name)
  }
  return graph.beans.map((bean) => {
    const group = groupOf(bean)
    return {
      id: ids.get(bean)!,
      name: bean.name,
      provides: bean.provides && nameOf(bean.provides),
      kind: group ? 'properties' : core.includes(bean) ? 'core' : 'bean',
      starter: owners.get(bean),
      site: core.includes(bean) ? 'leaven' : (group ?? bean).site.describe(root),
      lazy: bean.lazy,
      dependencies: [...new Set(graph.dependenciesOf(bean))].map((it) => ids.get(it)!),
      durationMs: container?.durationOf(bean),
    }
  })
}
