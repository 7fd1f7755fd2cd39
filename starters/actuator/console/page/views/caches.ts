import { change, read } from '../api.ts'
import { fill, h } from '../dom.ts'
import { figures } from '../format.ts'
import { attempt, code, faint, table, type View } from '../widgets.ts'

interface Caches {
  readonly cacheManagers: Readonly<
    Record<string, { readonly caches: Readonly<Record<string, { readonly target: string }>> }>
  >
}

export const caches: View = {
  id: 'caches',
  title: 'Caches',
  needs: 'caches',
  optional: true,
  async render(snapshot) {
    const box = h('div', { tabindex: -1 })
    const clear = (manager: string, name: string): Promise<void> =>
      attempt(`${name} is cleared.`, async () => {
        const rest = `${encodeURIComponent(name)}?cacheManager=${encodeURIComponent(manager)}`
        await change(snapshot, 'DELETE', 'caches', rest)
        await draw()
        box.focus()
      })
    const draw = async (): Promise<void> => {
      const { cacheManagers } = await read<Caches>(snapshot, 'caches')
      const rows = Object.entries(cacheManagers).flatMap(([manager, { caches: all }]) =>
        Object.entries(all).map(([name, { target, ...rest }]) => [
          code(name),
          target,
          faint(figures(rest)),
          snapshot.links.caches?.writable &&
            h(
              'button',
              { 'aria-label': `Clear ${name}`, onclick: () => clear(manager, name) },
              'Clear',
            ),
        ]),
      )
      fill(box, table(['Cache', 'Kept in', 'Figures', 'Action'], rows))
    }
    await draw()
    return box
  },
}
