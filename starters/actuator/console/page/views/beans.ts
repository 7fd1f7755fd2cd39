import type { Bean } from '../../model.ts'
import { type Child, h } from '../dom.ts'
import { duration } from '../format.ts'
import { drawGraph } from '../graph/draw.ts'
import { code, empty, faint, link, searchable, type View } from '../widgets.ts'

export const beans: View = {
  id: 'beans',
  title: 'Beans',
  needs: 'beans',
  render(snapshot, id) {
    const all = snapshot.beans!
    const chosen = all.find((bean) => bean.id === id)
    return chosen
      ? [facts(chosen, all), drawGraph(relativesOf(chosen, all), new Set([chosen]))]
      : whole(all)
  },
}

function whole(all: readonly Bean[]): Child {
  const toggles = { properties: 'Properties', core: "Leaven's own" }
  return searchable('Search beans', toggles, (filter) => {
    const offered = all.filter((it) => kindOf(it) === 'bean' || filter.isOn(kindOf(it)))
    const found = filter.isSearching
      ? all.filter((it) => filter.matches(it.id, it.provides, it.starter))
      : []
    const isNear = (bean: Bean): boolean => found.some((it) => needs(it, bean) || needs(bean, it))
    const shown = filter.isSearching ? [...new Set([...found, ...offered.filter(isNear)])] : offered
    if (shown.length === 0) return empty('No bean matches.')
    return [
      h(
        'p',
        { class: 'legend' },
        h('span', { class: 'application' }, "The application's"),
        h('span', { class: 'starter' }, "A starter's"),
        faint(
          `${shown.length} of ${all.length} beans. Each points to what it injects; choose one to see only its relatives.`,
        ),
      ),
      drawGraph(shown, new Set(found)),
    ]
  })
}

/** The actuator injects a piece of every starter, and would tie the whole graph together. */
function kindOf({ kind, starter, provides }: Bean): Bean['kind'] {
  return starter === 'actuator' && provides !== 'metrics' ? 'core' : kind
}

function facts(bean: Bean, all: readonly Bean[]): HTMLElement {
  const { id, provides, starter, site, durationMs, dependencies } = bean
  const links = (ids: readonly string[]): Child =>
    ids.length === 0
      ? faint('nothing')
      : ids.map((it, index) => [index > 0 && ', ', link('beans', it, it)])
  const fields = {
    Provides: provides,
    Starter: starter,
    Declared: code(site),
    Created: durationMs === undefined ? 'not yet' : `in ${duration(durationMs)}`,
    Injects: links(dependencies),
    'Injected by': links(all.filter((other) => needs(other, bean)).map((other) => other.id)),
  }
  return h(
    'section',
    { class: 'card' },
    h('a', { href: '#beans', class: 'back' }, 'All beans'),
    h('h2', { class: 'subject' }, id),
    h(
      'dl',
      {},
      Object.entries(fields).map(
        ([name, value]) => value && [h('dt', {}, name), h('dd', {}, value)],
      ),
    ),
  )
}

/** All that a bean needs, and all that needs it, however indirectly. */
function relativesOf(bean: Bean, all: readonly Bean[]): Bean[] {
  const reach = (follows: (from: Bean, to: Bean) => boolean): Set<Bean> => {
    const reached = new Set([bean])
    for (const from of reached) for (const to of all) if (follows(from, to)) reached.add(to)
    return reached
  }
  const below = [...reach(needs)].filter((it) => it.kind === 'bean' || needs(bean, it))
  return [...new Set([bean, ...below, ...reach((from, to) => needs(to, from))])]
}

function needs(consumer: Bean, dependency: Bean): boolean {
  return consumer.dependencies.includes(dependency.id)
}
