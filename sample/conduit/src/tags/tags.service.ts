import { bean } from 'leaven'
import { Caches } from 'leaven/cache'
import { Transactions } from 'leaven/orm'
import { Db } from '../database.ts'

// Sorted here and not in SQL, where each database has an order of its own.
export const Tags = bean({
  name: 'tags',
  inject: { db: Db, tx: Transactions, caches: Caches },
  create({ db, tx, caches }) {
    const cache = caches.named<string[]>('tags')
    // Before the commit, another request could put the old list back.
    const changed = () => tx.afterCommit(() => cache.clear())

    return {
      changed,

      all: (): Promise<string[]> =>
        cache.getOrLoad('all', async () => {
          const rows = await db.selectFrom('tags').select('name').distinct().execute()
          return rows.map(({ name }) => name).sort()
        }),

      /** The tag list of each of these articles, in one query. */
      async of(articleIds: number[]): Promise<Map<number, string[]>> {
        const lists = new Map(articleIds.map((id): [number, string[]] => [id, []]))
        if (lists.size === 0) return lists
        const rows = db.selectFrom('tags').selectAll().where('articleId', 'in', articleIds)
        for (const { articleId, name } of await rows.execute()) lists.get(articleId)?.push(name)
        for (const list of lists.values()) list.sort()
        return lists
      },

      async add(articleId: number, tagList: string[]): Promise<void> {
        const names = new Set(tagList.map((name) => name.trim()).filter(Boolean))
        const rows = [...names].map((name) => ({ articleId, name }))
        if (rows.length === 0) return
        await db.insertInto('tags').values(rows).execute()
        changed()
      },

      async clear(articleId: number): Promise<void> {
        await db.deleteFrom('tags').where('articleId', '=', articleId).execute()
        changed()
      },
    }
  },
})
