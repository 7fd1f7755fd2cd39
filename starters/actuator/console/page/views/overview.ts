import type { Snapshot, Step } from '../../model.ts'
import { read } from '../api.ts'
import { type Child, fill, h } from '../dom.ts'
import { bytes, duration, figures, textOf } from '../format.ts'
import {
  badge,
  code,
  empty,
  faint,
  link,
  messageOf,
  type Tone,
  unexposed,
  type View,
} from '../widgets.ts'
import { starters } from './starters.ts'

interface Health {
  readonly status: string
  readonly details?: Readonly<Record<string, unknown>>
  readonly components?: Readonly<Record<string, Health>>
}

const TONES: Readonly<Record<string, Tone>> = { UP: 'good', DOWN: 'bad', OUT_OF_SERVICE: 'warn' }

export const overview: View = {
  id: 'overview',
  title: 'Overview',
  render: (snapshot) => [
    h(
      'div',
      { class: 'pair' },
      panel('Health', snapshot.links.health ? health(snapshot) : unexposed('health')),
      panel('Start-up', snapshot.steps ? startup(snapshot.steps, snapshot) : unexposed('startup')),
    ),
    h('h2', {}, 'Starters'),
    snapshot.starters ? starters(snapshot.starters) : unexposed('conditions'),
  ],
}

function panel(title: string, body: Child): HTMLElement {
  return h('section', { class: 'card', 'aria-label': title }, h('h2', {}, title), body)
}

/** Filled when it comes, so that a hung indicator does not hold up the page. */
function health(snapshot: Snapshot): HTMLElement {
  const box = h('div', {}, h('p', { class: 'figure faint' }, 'Checking…'))
  read<Health>(snapshot, 'health').then(
    ({ status, components }) =>
      fill(
        box,
        h(
          'p',
          { class: 'figure' },
          h('strong', { class: TONES[status] }, status),
          faint(`running for ${duration(snapshot.uptimeMs)}`),
        ),
        components
          ? h(
              'ul',
              { class: 'checks' },
              Object.entries(components).map(([name, it]) => check(name, it)),
            )
          : faint(
              'To see each indicator, set ',
              code('management.endpoint.health.show-details'),
              '.',
            ),
      ),
    (error: unknown) => fill(box, empty(messageOf(error))),
  )
  return box
}

function check(name: string, { status, details = {} }: Health): HTMLElement {
  const { error, ...rest } = details
  const { free, total } = rest
  const isDisk = name === 'diskSpace' && typeof free === 'number' && typeof total === 'number'
  const summary = isDisk ? `${bytes(free)} of ${bytes(total)} free` : figures(rest)
  return h(
    'li',
    {},
    badge(status, TONES[status]),
    h('span', {}, name),
    faint(summary, error !== undefined && h('div', { class: 'bad' }, textOf(error))),
  )
}

function startup(steps: readonly Step[], { beans = [] }: Snapshot): Child {
  const totalMs = Math.max(...steps.map(({ startMs, durationMs }) => startMs + durationMs))
  const before = { name: 'Node.js and imports', startMs: 0, durationMs: steps[0]?.startMs ?? 0 }
  const bar = ({ name, startMs, durationMs }: Step): HTMLElement => {
    const span = h('i')
    span.style.marginLeft = `${(startMs / totalMs) * 100}%`
    span.style.width = `${(durationMs / totalMs) * 100}%`
    return h(
      'li',
      {},
      h('span', {}, name),
      h('span', { class: 'track' }, span),
      faint(duration(durationMs)),
    )
  }
  const slowest = beans.toSorted((a, b) => (b.durationMs ?? 0) - (a.durationMs ?? 0)).slice(0, 3)
  return [
    h(
      'p',
      { class: 'figure' },
      h('strong', {}, duration(totalMs)),
      faint('since the process began'),
    ),
    h('ul', { class: 'timeline' }, [before, ...steps].map(bar)),
    slowest.length > 0 &&
      h(
        'p',
        { class: 'slowest' },
        faint('Slowest beans'),
        slowest.map(({ id, durationMs = 0 }) =>
          h('span', {}, link('beans', id, id), faint(` ${duration(durationMs)}`)),
        ),
      ),
  ]
}
