import { change, read } from '../api.ts'
import { type Child, h } from '../dom.ts'
import { attempt, code, faint, searchable, table, type View } from '../widgets.ts'

interface Entry {
  readonly configuredLevel?: string
  readonly effectiveLevel?: string
  readonly members?: readonly string[]
}

interface Loggers {
  readonly levels: readonly string[]
  readonly loggers: Readonly<Record<string, Entry>>
  readonly groups: Readonly<Record<string, Entry>>
}

export const loggers: View = {
  id: 'loggers',
  title: 'Log levels',
  needs: 'loggers',
  async render(snapshot) {
    let known = await read<Loggers>(snapshot, 'loggers')
    const entries = (): Record<string, Entry> => ({ ...known.loggers, ...known.groups })
    // One change can move other levels. Rows are updated in place, so that the focus stays.
    const updates = new Map<string, () => void>()
    let queue = Promise.resolve()

    const set = (name: string, level: string): Promise<void> =>
      attempt(level ? `${name} logs at ${level}.` : `${name} inherits its level.`, async () => {
        try {
          await change(snapshot, 'POST', 'loggers', encodeURIComponent(name), {
            configuredLevel: level || null,
          })
          known = await read<Loggers>(snapshot, 'loggers')
        } finally {
          for (const update of updates.values()) update()
        }
      })

    const row = (name: string): Child[] => {
      const effective = h('span')
      const choice: HTMLSelectElement = h(
        'select',
        {
          'aria-label': `Level of ${name}`,
          disabled: !snapshot.links.loggers?.writable,
          // Arrow keys make several changes in a row, and the last must arrive last.
          onchange() {
            const level = choice.value
            queue = queue.then(() => set(name, level))
          },
        },
        name !== 'ROOT' && h('option', { value: '' }, 'inherited'),
        known.levels.map((level) => h('option', {}, level)),
      )
      const update = (): void => {
        effective.textContent = entries()[name]?.effectiveLevel ?? ''
        choice.value = entries()[name]?.configuredLevel ?? ''
      }
      update()
      updates.set(name, update)
      const members = entries()[name]?.members
      return [[code(name), members && faint(` group of ${members.join(', ')}`)], effective, choice]
    }

    return searchable('Search loggers', {}, (filter) => {
      const names = Object.keys(entries()).filter((name) => filter.matches(name))
      return table(['Logger', 'In effect', 'Set to'], names.map(row))
    })
  },
}
