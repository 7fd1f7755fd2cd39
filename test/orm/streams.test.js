import { once } from 'node:events'
import { get } from 'node:http'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { sql } from 'kysely'
import { bean } from 'leaven'
import { DataSource, openDataSource } from 'leaven/datasource'
import { Migration } from 'leaven/orm'
import Fastify from 'fastify'
import t from 'tap'
import { onEachDatabase, onEachServer } from '../support/databases.js'
import { eventually } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'
import { fail, numbersFor, ormFor } from './orm.js'

const ONE_CONNECTION = { 'leaven.datasource.pool.maximum-pool-size': 1 }
const range = (count) => Array.from({ length: count }, (_, n) => n)

async function all(stream) {
  const rows = []
  for await (const row of stream) rows.push(row)
  return rows
}

/** 300 numbers. `product(3)` joins them into 27 million rows. */
async function streamsFor(t, target, properties) {
  const orm = await numbersFor(t, target, { properties: { ...ONE_CONNECTION, ...properties } })
  const { db, app } = orm
  await db
    .insertInto('numbers')
    .values(range(300).map((n) => ({ n })))
    .execute()
  const source = await app.get(DataSource)
  return {
    ...orm,
    numbers: (from = db) => from.selectFrom('numbers').select('n').orderBy('n').stream(7),
    product: (count) =>
      db
        .selectFrom(range(count).map((at) => `numbers as t${at}`))
        .select(['t0.n', sql.lit('x'.repeat(500)).as('pad')]),
    isFree: () => eventually(() => source.pools()[0].active === 0),
  }
}

onEachDatabase(
  t,
  'a stream has the values of an ordinary query, also when set aside',
  async (t, target) => {
    const { db } = await ormFor(t, target, {
      properties: { ...ONE_CONNECTION, 'leaven.orm.camel-case': true },
    })
    const [time, bytes, more] = {
      mysql: ['datetime(3)', 'blob', ''],
      postgres: ['timestamp', 'bytea', ", spans interval[] default '{1 day}'"],
      sqlite: ['timestamp', 'blob', ''],
    }[target.dialect]
    await target.query(`create table things (id bigint, is_new boolean, made ${time}, bytes ${bytes},
    price decimal(9,2), doc json${more})`)
    const things = range(5).map((n) => ({
      id: 9_007_199_254_740_993n + BigInt(n),
      isNew: n % 2 === 0,
      made: new Date(1_700_000_000_123),
      bytes: Buffer.from([n, 255]),
      price: '1.50',
      doc: JSON.stringify({ a_b: [n] }),
    }))
    await db.insertInto('things').values(things).execute()
    const query = db.selectFrom('things').selectAll().where('price', '>', 1).orderBy('id')
    const expected = await query.execute()
    t.match(expected, { length: 5, 0: { id: '9007199254740993', isNew: true, price: '1.50' } })
    for (const size of [1, 2, 5, 100]) t.strictSame(await all(query.stream(size)), expected)
    t.same(await all(query.where('price', '<', 1).stream()), [])

    const rows = []
    for await (const row of query.stream(1)) rows.push(await query.execute().then(() => row))
    t.strictSame(rows, expected)
    await t.rejects(all(query.stream(0)), { code: 'LEAVEN_QUERY_INVALID' })
  },
)

onEachDatabase(t, 'leaving a stream early gives its connection back', async (t, target) => {
  const { product, isFree, add, stored, db } = await streamsFor(t, target)
  for await (const _ of product(4).stream()) break
  await isFree()
  await add(1000)
  await t.rejects(async () => {
    for await (const _ of product(4).stream()) fail()
  }, /Changed my mind/)
  await t.rejects(all(db.selectFrom('nothing').selectAll().stream()), /nothing/)
  const overflow = sql`abs(case when n < 200 then n else -9223372036854775807 - 1 end)`
  await t.rejects(
    all(db.selectFrom('numbers').select(overflow.as('n')).stream(7)),
    /range|overflow/,
  )
  await add(1001)
  t.same((await stored()).slice(300), [1000, 1001])
})

onEachDatabase(
  t,
  "a stream sees its transaction's writes, which goes on after it",
  async (t, target) => {
    const { tx, numbers, product, add, stored } = await streamsFor(t, target)
    const work = async (n) => {
      await add(n)
      t.equal((await all(numbers())).at(-1).n, n)
      for await (const _ of product(4).stream()) break
      await add(n + 1)
    }
    await t.rejects(
      tx.run(() => work(1000).then(fail)),
      /Changed my mind/,
    )
    await tx.run(() => work(2000))
    t.same((await stored()).slice(300), [2000, 2001])
  },
)

onEachDatabase(t, 'a query in the loop works, and the stream keeps its rows', async (t, target) => {
  const { db, tx, numbers, add, stored } = await streamsFor(t, target)
  const ways = {
    'outside a transaction': (loop) => loop(db),
    'in tx.run': (loop) => tx.run(() => loop(db)),
    'in db.transaction': (loop) => db.transaction().execute(loop),
    'in db.connection': (loop) => db.connection().execute((own) => loop(own.withoutPlugins())),
    'in tx.rolledBack': (loop) => tx.rolledBack(() => loop(db)),
    'in db.startTransaction': async (loop) => {
      const trx = await db.startTransaction().execute()
      await loop(trx)
      await trx.commit().execute()
    },
  }
  let next = 1000
  for (const [title, way] of Object.entries(ways)) {
    const [before, seen] = [await stored(), []]
    await way(async (from) => {
      for await (const { n } of numbers(from)) {
        seen.push(n)
        if (n === 10) await add(next++, from)
        if (n === 20) t.equal((await all(numbers(from))).length, before.length + 1, title)
      }
    })
    t.same(seen, before, title)
  }
  t.same((await stored()).slice(300), [1000, 1001, 1002, 1003, 1005])
})

onEachDatabase(t, 'more streams than connections all get their rows', async (t, target) => {
  const { product } = await streamsFor(t, target)
  const streams = range(3).map(() => product(2).where('t1.n', '<', 10).stream())
  const firsts = await Promise.all(streams.map((stream) => stream.next()))
  const rests = await Promise.all(streams.map(all))
  for (const [at, rows] of rests.entries()) {
    t.equal(
      rows.reduce((sum, { n }) => sum + n, firsts[at].value.n),
      10 * 150 * 299,
    )
  }
})

onEachDatabase(t, 'a failure in rows that were set aside is not lost', async (t, target) => {
  const { db, tx, add, stored } = await streamsFor(t, target)
  const overflow = sql`abs(case when n < 290 then n else -9223372036854775807 - 1 end)`
  const failing = () => db.selectFrom('numbers').select(overflow.as('n')).stream(7)
  const stream = failing()
  await stream.next()
  await add(1000)
  await t.rejects(all(stream), /range|overflow/)
  const unread = tx.run(() => add(1001).then(() => failing().next()))
  await t.rejects(unread, /range|overflow/)
  t.same((await stored()).slice(300), [1000])
})

onEachServer(t, 'what waits behind a stream that fails does not run', async (t, target) => {
  const { db, tx, add, stored } = await streamsFor(t, target)
  const pause = target.dialect === 'mysql' ? sql`sleep(0.3)` : sql`pg_sleep(0.3)`
  const overflow = sql`abs(n - n - 9223372036854775807 - 1)`
  const failing = db.selectFrom('numbers').select([pause.as('pause'), overflow.as('n')])
  const work = async () => {
    await add(1000)
    void all(failing.stream()).catch(() => {})
    await sleep(1)
  }
  await t.rejects(tx.run(work), /range/)
  await t.rejects(
    tx.run(() => work().then(() => add(1001))),
    /range/,
  )
  t.same((await stored()).slice(300), [])
})

onEachServer(t, "the time limit is the database's, not the reader's", async (t, target) => {
  const { db, numbers } = await streamsFor(t, target, { 'leaven.datasource.query-timeout': '1s' })
  let count = 0
  for await (const _ of numbers()) if (count++ === 10) await sleep(1500)
  t.equal(count, 300)
  const slow = target.dialect === 'mysql' ? sql`sleep(600)` : sql`pg_sleep(600)`
  await t.rejects(all(db.selectNoFrom(slow.as('n')).stream()), { code: 'LEAVEN_QUERY_TIMEOUT' })
  t.equal((await all(numbers())).length, 300)
})

onEachServer(t, 'a stream that is cut fails, and does not just end', async (t, target) => {
  const proxy = await faultProxy(t, target.port)
  const { product, numbers } = await streamsFor(t, target, {
    'leaven.datasource.url': target.urlAt(proxy.port),
  })
  const stream = product(3).stream()
  await stream.next()
  proxy.cut()
  await t.rejects(all(stream), { code: 'LEAVEN_CONNECTION_LOST' })
  t.equal((await all(numbers())).length, 300)
})

onEachDatabase(t, 'a client that leaves frees the connection', async (t, target) => {
  const { product, isFree, seen } = await streamsFor(t, target)
  const server = Fastify().get('/', () =>
    Readable.from(product(4).stream()).map(({ n }) => `${n}\n`),
  )
  t.teardown(() => server.close())
  const [response] = await once(
    get(await server.listen({ host: '127.0.0.1', port: 0 })),
    'response',
  )
  await once(response, 'data')
  response.destroy()
  await isFree()
  t.equal((await seen()).length, 300)
})

onEachDatabase(t, 'shutdown does not wait for a stream that nobody reads', async (t, target) => {
  const { app, numbers } = await streamsFor(t, target)
  const stream = numbers()
  await stream.next()
  await app.close()
  t.equal((await all(stream)).length, 299)
})

onEachDatabase(t, 'a migration can rewrite the rows that it streams', async (t, target) => {
  const { stored } = await streamsFor(t, target)
  async function up(db) {
    for await (const { n } of db.selectFrom('numbers').select('n').where('n', '<', 20).stream(7)) {
      await db
        .updateTable('numbers')
        .set({ n: -1 - n })
        .where('n', '=', n)
        .execute()
    }
  }
  const migration = bean({ provides: Migration, create: () => ({ name: '1', up }) })
  await ormFor(t, target, { components: [migration] })
  t.same((await stored()).slice(0, 21), [...range(20).map((n) => n - 20), 20])
})

t.test("a data source of one's own without streams refuses only those", async (t) => {
  const inner = await openDataSource({ url: 'sqlite::memory:' })
  t.teardown(() => inner.close())
  const acquire = inner.acquire.bind(inner)
  inner.acquire = async () => Object.assign(await acquire(), { stream: undefined })
  const { db, tx } = await ormFor(
    t,
    {},
    { components: [bean({ provides: DataSource, create: () => inner })] },
  )
  const query = db.selectNoFrom(sql`1`.as('n'))
  await t.rejects(all(query.stream()), { code: 'LEAVEN_QUERY_REFUSED', action: /openDataSource/ })
  await t.rejects(
    tx.run(() => all(query.stream())),
    { code: 'LEAVEN_QUERY_REFUSED' },
  )
  t.same(await query.execute(), [{ n: 1 }])
})
