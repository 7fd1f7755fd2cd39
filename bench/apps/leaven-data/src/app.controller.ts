import { Readable } from 'node:stream'
import { Type } from 'leaven'
import { database, Transactions } from 'leaven/orm'
import { controller } from 'leaven/web'

const Db = database<{
  accounts: { id: number; owner: string }
  entries: { amount: number }
  orders: { id: number; note: string }
}>()

export const appController = controller({
  name: 'app',
  inject: { db: Db, tx: Transactions },
  routes: (route, { db, tx }) => ({
    account: route.get(
      '/accounts/:id',
      { params: Type.Object({ id: Type.Integer() }) },
      ({ params }) =>
        db.selectFrom('accounts').selectAll().where('id', '=', params.id).executeTakeFirstOrThrow(),
    ),
    orders: route.get('/orders', () => {
      const rows = db.selectFrom('orders').selectAll().stream()
      return Readable.from(rows).map((row) => `${JSON.stringify(row)}\n`)
    }),
    transfer: route.post('/transfers', () =>
      tx.run(async () => {
        await db.insertInto('entries').values({ amount: -5 }).execute()
        await db.insertInto('entries').values({ amount: 5 }).execute()
        return 'done'
      }),
    ),
  }),
})
