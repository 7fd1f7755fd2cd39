import type { Snapshot } from '../model.ts'
import { byId, type Child, fill, h } from './dom.ts'

export interface View {
  readonly id: string
  readonly title: string
  /** The endpoint that it shows. */
  readonly needs?: string
  /** Listed only if that endpoint is exposed, because not every application has it. */
  readonly optional?: boolean
  /** `argument` is what follows the view's id in the address. */
  render(snapshot: Snapshot, argument: string): Child | Promise<Child>
}

export type Tone = 'good' | 'bad' | 'warn' | 'plain'

export function badge(text: string, tone: Tone = 'plain'): HTMLElement {
  return h('span', { class: `badge ${tone}` }, text)
}

export function code(text: string): HTMLElement {
  return h('code', {}, text)
}

export function faint(...children: Child[]): HTMLElement {
  return h('span', { class: 'faint' }, children)
}

export function empty(...children: Child[]): HTMLElement {
  return h('p', { class: 'empty' }, children)
}

export function unexposed(id: string): HTMLElement {
  return empty(
    'To see this, add ',
    code(id),
    ' to ',
    code('management.endpoints.web.exposure.include'),
    '.',
  )
}

export function link(view: string, argument: string, ...children: Child[]): HTMLElement {
  return h('a', { href: `#${view}/${encodeURIComponent(argument)}` }, children)
}

export function table(head: readonly string[], rows: readonly (readonly Child[])[]): HTMLElement {
  if (rows.length === 0) return empty('Nothing to show.')
  return h(
    'div',
    { class: 'card flush' },
    h(
      'table',
      {},
      h(
        'thead',
        {},
        h(
          'tr',
          {},
          head.map((title) => h('th', { scope: 'col' }, title)),
        ),
      ),
      h(
        'tbody',
        {},
        rows.map((cells) =>
          h(
            'tr',
            {},
            cells.map((cell) => h('td', {}, cell)),
          ),
        ),
      ),
    ),
  )
}

export interface Filter {
  readonly isSearching: boolean
  /** Whether the texts hold every word that was typed. */
  matches(...texts: readonly (string | undefined)[]): boolean
  isOn(toggle: string): boolean
}

/** A search field and checkboxes, above what `draw` makes of them. */
export function searchable(
  label: string,
  toggles: Readonly<Record<string, string>>,
  draw: (filter: Filter) => Child,
): Child {
  const results = h('div')
  const field = h('input', {
    type: 'search',
    placeholder: label,
    'aria-label': label,
    'aria-keyshortcuts': '/',
  })
  const boxes = new Map(
    Object.keys(toggles).map((name) => [name, h('input', { type: 'checkbox' })]),
  )
  const redraw = (): void => {
    const words = field.value.toLowerCase().split(/\s+/).filter(Boolean)
    const filter: Filter = {
      isSearching: words.length > 0,
      matches: (...texts) => words.every((word) => texts.join('\n').toLowerCase().includes(word)),
      isOn: (name) => boxes.get(name)?.checked ?? false,
    }
    fill(results, draw(filter))
  }
  redraw()
  const labels = [...boxes].map(([name, box]) => h('label', {}, box, toggles[name]))
  return [h('div', { class: 'toolbar', oninput: redraw }, field, labels), results]
}

let noticeTimer: number | undefined

/** Runs what the user asked for, and says how it went. */
export async function attempt(done: string, work: () => Promise<unknown>): Promise<void> {
  const [text, tone] = await work().then(
    () => [done, 'good'] as const,
    (error: unknown) => [messageOf(error), 'bad'] as const,
  )
  const notice = byId('notice')
  notice.textContent = text
  notice.className = tone
  clearTimeout(noticeTimer)
  noticeTimer = setTimeout(() => (notice.textContent = ''), tone === 'good' ? 4000 : 15_000)
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}
