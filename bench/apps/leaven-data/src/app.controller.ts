import { Type } from 'leaven'
import { database, Transactions } from 'leaven/orm'
import { controller } from 'leaven/web'

const Db = database<{ accounts: { id: number; owner: string }; entries: { amount: number } }>()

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
    transfer: route.post('/transfers', () =>
      tx.run(async () => {
        await db.insertInto('entries').values({ amount: -5 }).execute()
        await db.insertInto('entries').values({ amount: 5 }).execute()
        return 'done'
      }),
    ),
  }),
})
