import { sql } from 'kysely'
import { DataSource } from 'leaven/datasource'
import t from 'tap'
import { onEachDatabase, onEachServer } from '../support/databases.js'
import { eventually } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'
import { fail, ignore, numbersFor, ormFor, signal } from './orm.js'

/** The same numbers in [0, 1) on every run. */
function seeded(state) {
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647
}

async function throughProxy(t, target) {
  const proxy = await faultProxy(t, target.port)
  const properties = { 'leaven.datasource.url': target.urlAt(proxy.port) }
  return { proxy, ...(await numbersFor(t, target, { properties })) }
}

onEachDatabase(
  t,
  '200 concurrent transfers with random failures keep the total',
  async (t, target) => {
    const properties = { 'leaven.datasource.pool.connection-timeout': '3m' }
    const { app, db, tx } = await ormFor(t, target, { properties })
    const expected = Array.from({ length: 20 }, () => 1000)
    await sql`create table accounts (id integer primary key, balance integer)`.execute(db)
    await db
      .insertInto('accounts')
      .values(expected.map((balance, id) => ({ id, balance })))
      .execute()

    const change = ([id, amount]) =>
      db
        .updateTable('accounts')
        .set((eb) => ({ balance: eb('balance', '+', amount) }))
        .where('id', '=', id)
        .execute()
    const random = seeded(5)
    const below = (limit) => Math.floor(random() * limit)
    const mishaps = [
      fail,
      () => tx.run(fail).catch(ignore),
      () => db.insertInto('accounts').values({ id: 0 }).execute(),
      ignore,
      ignore,
      ignore,
    ]
    const transfers = Array.from({ length: 200 }, () => {
      const amount = 1 + below(50)
      const legs = [
        [below(20), -amount],
        [below(20), amount],
      ].sort(([a], [b]) => a - b)
      const mishap = mishaps[below(mishaps.length)]
      const work = async () => {
        await change(legs[0])
        await tx.run(() => change(legs[0]).then(fail), { propagation: 'nested' }).catch(ignore)
        await Promise.resolve().then(mishap)
        await tx.run(() => change(legs[1]))
      }
      if (mishap === ignore) for (const [id, by] of legs) expected[id] += by
      return tx.run(work, { retries: 20 }).then(
        () => mishap === ignore,
        () => mishap !== ignore,
      )
    })
    t.ok((await Promise.all(transfers)).every(Boolean), 'exactly those with a mishap failed')

    const balances = (await target.query('select balance from accounts order by id')).map(
      (row) => row.balance,
    )
    t.same(balances, expected)
    t.equal(
      balances.reduce((a, b) => a + b),
      20_000,
    )
    t.match((await app.get(DataSource)).pools(), [{ active: 0, pending: 0 }])
  },
)

onEachServer(t, 'a connection that is cut mid-transaction loses all of it', async (t, target) => {
  const { proxy, tx, add, stored } = await throughProxy(t, target)
  const cut = tx.run(async () => {
    await add(1)
    proxy.cut()
    await add(2).catch(ignore)
    await add(3).catch(ignore)
  })
  await t.rejects(cut, { code: 'LEAVEN_TRANSACTION_ROLLED_BACK' })
  await tx.run(() => add(4))
  t.same(await stored(), [4])
})

onEachServer(
  t,
  'a commit without an answer is reported as unknown, and not retried',
  async (t, target) => {
    const { proxy, tx, add } = await throughProxy(t, target)
    const events = []
    const work = async () => {
      events.push('attempt')
      tx.afterCommit(() => events.push('callback'))
      await add(1)
      proxy.mode = 'silent'
    }
    const outcome = t.rejects(tx.run(work, { retries: 3 }), {
      code: 'LEAVEN_COMMIT_UNKNOWN',
      mayHaveBeenApplied: true,
    })
    await eventually(() => proxy.swallowed > 0)
    proxy.cut()
    await outcome
    t.same(events, ['attempt'])
  },
)

onEachServer(t, 'requires-new in an exhausted pool times out, and says why', async (t, target) => {
  const properties = { 'leaven.datasource.pool': { maximumPoolSize: 1, connectionTimeout: '2s' } }
  const { tx } = await ormFor(t, target, { properties })
  await t.rejects(
    tx.run(() => tx.run(ignore, { propagation: 'requires-new' })),
    { code: 'LEAVEN_POOL_TIMEOUT', action: /requires-new/ },
  )
})

onEachDatabase(t, 'shutdown lets an open transaction finish', async (t, target) => {
  const { app, tx, add, stored } = await numbersFor(t, target)
  const source = await app.get(DataSource)
  const [begun, closing] = [signal(), signal()]
  const close = source.close.bind(source)
  source.close = () => (closing.send(), close())
  const open = tx.run(() =>
    add(1)
      .then(begun.send)
      .then(() => closing.received)
      .then(() => add(2)),
  )
  await begun.received
  await Promise.all([app.close(), open])
  t.same(await stored(), [1, 2])
})
