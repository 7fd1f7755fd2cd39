import type { Decision, Starter } from '../../model.ts'
import { type Child, h } from '../dom.ts'
import { sentence } from '../format.ts'
import { badge, code, faint, table } from '../widgets.ts'

export function starters(all: readonly Starter[]): Child {
  // Those that are off come first: they are what people come to ask about.
  const sorted = all.toSorted(
    (a, b) => Number(a.active) - Number(b.active) || a.name.localeCompare(b.name),
  )
  return table(
    ['Starter', 'State', 'Why', 'To turn it on'],
    sorted.map((starter) => [
      h('strong', { class: 'whole' }, starter.name),
      state(starter),
      why(starter),
      starter.remedy !== undefined &&
        h('span', { class: 'remedy' }, withCode(sentence(starter.remedy))),
    ]),
  )
}

function state({ active }: Decision): HTMLElement {
  return active ? badge('ON', 'good') : badge('OFF')
}

function why({ reasons, beans }: Starter): Child {
  const text = sentence(reasons.join('; ') || 'it has no conditions')
  if (beans.length === 0) return text
  const count = `${beans.length} conditional bean${beans.length > 1 ? 's' : ''}`
  const item = (bean: Decision): HTMLElement =>
    h('li', {}, state(bean), h('span', {}, bean.name), faint(bean.reasons.join('; ')))
  return h(
    'details',
    {},
    h('summary', {}, text, ' ', h('span', { class: 'faint whole' }, `· ${count}`)),
    h('ul', { class: 'checks' }, beans.map(item)),
  )
}

function withCode(text: string): Child {
  return text.split('`').map((piece, index) => (index % 2 === 1 ? code(piece) : piece))
}
