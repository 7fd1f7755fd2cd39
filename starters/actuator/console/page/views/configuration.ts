import type { Property } from '../../model.ts'
import { type Child, h } from '../dom.ts'
import { badge, code, faint, searchable, table, type View } from '../widgets.ts'

export const configuration: View = {
  id: 'configuration',
  title: 'Configuration',
  needs: 'env',
  render(snapshot) {
    const { properties, showsValues } = snapshot.configuration!
    const toggles = { default: 'Defaults', foreign: 'Other environment variables' }
    return [
      !showsValues &&
        h(
          'p',
          { class: 'faint' },
          'Values are hidden. To see them, set ',
          code('management.endpoint.env.show-values'),
          '.',
        ),
      searchable('Search keys, values and origins', toggles, (filter) => {
        const isWanted = ({ key, value, origin, kind, overrode }: Property): boolean =>
          filter.isSearching
            ? filter.matches(key, value, origin, ...overrode.flatMap((it) => [it.value, it.origin]))
            : !(kind in toggles) || filter.isOn(kind)
        return table(['Key', 'Value', 'Origin'], properties.filter(isWanted).map(row))
      }),
    ]
  },
}

function row({ key, value, origin, kind, overrode }: Property): Child[] {
  return [
    [h('code', { class: 'key' }, key), kind === 'unread' && [' ', badge('NOT READ', 'warn')]],
    h('code', { class: 'value' }, value),
    [
      kind === 'default' ? faint(origin) : origin,
      overrode.map((it) =>
        h(
          'div',
          { class: 'faint' },
          'overrode ',
          h('del', {}, code(it.value)),
          ` from ${it.origin}`,
        ),
      ),
    ],
  ]
}
