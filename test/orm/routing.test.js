import { bean } from 'leaven'
import { database, DataSourceSelector, transactions } from 'leaven/orm'
import { controller, RequestContext } from 'leaven/web'
import t from 'tap'
import { databaseFor, needs, onEachServer } from '../support/databases.js'
import { faultProxy } from '../support/proxy.js'
import { fail, ignore, numbersFor, ormFor } from './orm.js'

/** Numbers in the default database, and in one named `other`. */
async function pairFor(t, options) {
  const [home, other] = [await databaseFor(t, 'sqlite'), await databaseFor(t, 'sqlite')]
  await other.query('create table numbers (n integer primary key)')
  const properties = { 'leaven.datasource.named.other.url': other.url }
  const orm = await numbersFor(t, home, { properties, ...options })
  const both = async () => [
    await orm.stored(),
    (await other.query('select n from numbers')).map(({ n }) => n),
  ]
  return { ...orm, both }
}

t.test('a named database has its own Kysely and its own transactions', async (t) => {
  const { app, tx, add, both } = await pairFor(t)
  const [otherDb, otherTx] = [
    await app.get(database('other')),
    await app.get(transactions('other')),
  ]
  await tx
    .run(() =>
      add(1)
        .then(() => add(2, otherDb))
        .then(fail),
    )
    .catch(ignore)
  await otherTx
    .run(() =>
      add(3)
        .then(() => add(4, otherDb))
        .then(fail),
    )
    .catch(ignore)
  t.same(await both(), [[3], [2]])
})

t.test('tx.using chooses the data source for a call', async (t) => {
  const { tx, add, both } = await pairFor(t)
  await tx.using('other', () => add(1))
  await tx.using('other', () => tx.run(() => add(2).then(fail))).catch(ignore)
  await tx
    .run(async () => {
      await tx.using('other', () =>
        tx.run(() => add(3).then(() => tx.using('default', () => add(4)))),
      )
      fail()
    })
    .catch(ignore)
  t.same(await both(), [[], [1, 3]])
  t.throws(() => tx.using('absent', ignore), {
    code: 'LEAVEN_DATASOURCE_CHOICE_INVALID',
    action: /default, other/,
  })
})

t.test('a selector chooses the data source for a request', async (t) => {
  const selector = bean({
    provides: DataSourceSelector,
    inject: { context: RequestContext },
    create:
      ({ context }) =>
      () =>
        context.id && context.request.headers['x-tenant'],
  })
  const numbers = controller({
    name: 'numbers',
    routes: (route) => ({
      add: route.post('/', async ({ body, headers }) => {
        await tx.run(() => (delete headers['x-tenant'], add(body.n)))
      }),
    }),
  })
  const { app, tx, add, both } = await pairFor(t, { components: [selector, numbers] })
  const post = (n, headers) => app.inject({ method: 'POST', url: '/', headers, payload: { n } })
  await Promise.all([
    post(1),
    post(2, { 'x-tenant': 'other' }),
    post(3, { 'x-tenant': 'absent' }),
    add(4),
  ])
  t.same(await both(), [[1, 4], [2]], 'and a transaction stays where it began')
})

t.test('a data source of another kind cannot stand in', needs.postgres, async (t) => {
  const properties = { 'leaven.datasource.named.other.url': (await databaseFor(t, 'postgres')).url }
  const { tx } = await ormFor(t, await databaseFor(t, 'sqlite'), { properties })
  t.throws(() => tx.using('other', ignore), {
    code: 'LEAVEN_DATASOURCE_CHOICE_INVALID',
    action: /database\('other'\)/,
  })
})

onEachServer(
  t,
  'read-only transactions go to a replica, or else to the primary',
  async (t, primary) => {
    const replica = await databaseFor(t, primary.dialect)
    await replica.query('create table numbers (n integer)')
    await replica.query('insert into numbers values (99)')
    const proxy = await faultProxy(t, replica.port)
    const properties = { 'leaven.datasource.replicas': [replica.urlAt(proxy.port)] }
    const { app, tx, add, seen } = await numbersFor(t, primary, { properties })
    const read = () => tx.run(seen, { readOnly: true })

    await add(1)
    t.same(
      [await read(), await seen(), await tx.run(seen), await tx.run(read)],
      [[99], [1], [1], [1]],
    )
    proxy.mode = 'refuse'
    proxy.cut()
    t.same(await read(), [1])
    t.ok(app.logs.some(({ msg }) => msg.startsWith("Reading without 'default-replica-1'")))

    const without = await ormFor(t, primary, { properties })
    const select = without.db.selectFrom('numbers').select('n')
    t.same(
      await without.tx.run(() => select.execute(), { readOnly: true }),
      [{ n: 1 }],
      'nor does it stop start-up',
    )
  },
)
