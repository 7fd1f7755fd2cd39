import { setTimeout as sleep } from 'node:timers/promises'
import { Caches } from 'leaven/cache'
import { DataSource } from 'leaven/datasource'
import { controller } from 'leaven/web'

export const notesController = controller({
  name: 'notes',
  path: '/notes',
  inject: { db: DataSource, caches: Caches },
  routes(route, { db, caches }) {
    const cache = caches.named('notes')
    async function load(id) {
      const { rows } = await db.query('select text from notes where id = ?', [id])
      return rows[0] && { text: rows[0].text, loadedBy: process.pid }
    }
    return {
      read: route.get('/:id', ({ params }) => cache.getOrLoad(params.id, () => load(params.id))),
      add: route.post('/:id', async ({ params, body }) => {
        await sleep(body.takesMs ?? 0)
        await db.query('insert into notes values (?, ?)', [params.id, body.text])
        return { pid: process.pid }
      }),
      change: route.put('/:id', async ({ params, body }) => {
        await db.query('update notes set text = ? where id = ?', [body.text, params.id])
        await cache.delete(params.id)
        return { pid: process.pid }
      }),
    }
  },
})
