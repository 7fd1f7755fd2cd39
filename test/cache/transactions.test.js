import { sql } from 'kysely'
import { bean } from 'leaven'
import { Caches } from 'leaven/cache'
import { database, DataSourceSelector, Migration, transactions } from 'leaven/orm'
import t from 'tap'
import { appFor } from '../support/app.js'
import { databaseFor, needs } from '../support/databases.js'
import { needsRedis, redisFor } from '../support/redis.js'
import { slowLoader } from './slow-loader.js'

/** An application with one price, which is 1, and a second data source. */
async function shop(t, dialect, more) {
  const { properties, query } = await databaseFor(t, dialect)
  await query('create table prices (amount integer)')
  await query('insert into prices values (1)')
  const other = { 'leaven.datasource.named.reports.url': 'sqlite::memory:' }
  const app = await appFor(t, {
    packages: ['kysely'],
    properties: { ...properties, ...other, ...more },
  })
  const [db, tx, caches] = await Promise.all(
    [database(), transactions(), Caches].map((key) => app.get(key)),
  )
  const cache = caches.named('prices')
  const read = async () => (await sql`select amount from prices`.execute(db)).rows[0].amount
  const write = (amount) => sql`update prices set amount = ${amount}`.execute(db)
  return { app, tx, cache, read, write, query, price: () => cache.getOrLoad('k', read) }
}

/** Gives a function that calls `work` outside whichever transaction its caller is in. */
function outside(work) {
  let begin
  const result = new Promise((resolve) => (begin = resolve)).then(work)
  return () => (begin(), result)
}

const undo = new Error('undo')
const places = [
  ['in memory', {}, () => ({})],
  ['on Redis', needsRedis, (t) => redisFor(t).properties()],
]

for (const [place, { skip }, propertiesFor] of places) {
  const test = (name, dialects, body) => {
    for (const dialect of dialects) {
      t.test(
        `${name}, ${place} with ${dialect}`,
        { skip: skip || needs[dialect].skip },
        async (t) => body(t, await shop(t, dialect, propertiesFor(t))),
      )
    }
  }
  const [one, servers] = [['sqlite'], ['mysql', 'postgres']]

  test(
    'a transaction does not wait for a load that waits for it',
    one,
    async (t, { tx, cache, read, price }) => {
      let begun
      const waiting = outside(() => cache.getOrLoad('k', () => (begun(), read())))
      await tx.run(async () => {
        await new Promise((resolve) => void ((begun = resolve), waiting()))
        t.equal(await price(), 1)
      })
      t.equal(await waiting(), 1)
    },
  )

  test(
    'what a transaction loads is neither shared nor kept',
    [...one, ...servers],
    async (t, { tx, cache, write, price }) => {
      const other = outside(() => cache.getOrLoad('slow', () => 'committed'))
      const work = async () => {
        await write(2)
        t.equal(await price(), 2)
        const load = await slowLoader(cache, 'slow')
        t.equal(await other(), 'committed')
        t.equal(await load.finish('uncommitted'), 'uncommitted')
        t.equal(await cache.getOrLoad('slow', () => 'a miss'), 'committed', 'a hit is a hit')
        throw undo
      }
      await t.rejects(tx.run(work), undo)
      t.equal(await price(), 1)
    },
  )

  test('an old snapshot is not kept', servers, async (t, { tx, cache, read, query, price }) => {
    const change = outside(() =>
      query('update prices set amount = 2').then(() => cache.delete('k')),
    )
    const work = async () => (await read(), await change(), price())
    t.equal(await tx.run(work, { isolation: 'repeatable read' }), 1)
    t.equal(await price(), 2)
  })

  test(
    'a delete or a clear also removes what others cached before the commit',
    servers,
    async (t, { tx, cache, write, price }) => {
      for (const [amount, remove] of [
        [2, () => cache.delete('k')],
        [3, () => cache.clear()],
      ]) {
        const other = outside(price)
        await tx.run(async () => {
          await write(amount)
          await tx.run(remove, { propagation: 'nested' })
          t.equal(await other(), amount - 1)
        })
        t.equal(await price(), amount)
      }
    },
  )

  test(
    'a set takes effect at once, and outlasts a delete before it',
    one,
    async (t, { tx, cache }) => {
      await tx.run(async () => {
        await cache.delete('k')
        await cache.set('k', 2)
        t.equal(await cache.get('k'), 2)
      })
      t.equal(await cache.get('k'), 2)

      for (const remove of [() => cache.delete('k'), () => cache.clear()]) {
        const other = outside(() => cache.delete('k'))
        await tx.run(() =>
          remove()
            .then(() => cache.set('k', 3))
            .then(other),
        )
        t.equal(await cache.get('k'), undefined, 'the commit does not bring it back')
      }
    },
  )

  test('a transaction on any data source counts', one, async (t, { app, tx, cache, price }) => {
    const reports = await app.get(transactions('reports'))
    await reports.run(price)
    await reports.run(() => tx.using('default', price))
    await reports.run(() => tx.run(() => tx.afterCommit(price)))
    t.equal(await cache.get('k'), undefined)
  })

  test(
    'a load after the commit is kept, and so is one that opens a transaction',
    one,
    async (t, { tx, cache, read, write, price }) => {
      await tx.run(async () => (await write(2), tx.afterCommit(price)))
      t.equal(await cache.get('k'), 2)
      let loads = 0
      await Promise.all([1, 2].map(() => cache.getOrLoad('own', () => (loads++, tx.run(read)))))
      t.strictSame([loads, await cache.get('own')], [1, 2])
    },
  )

  test(
    'work that outlives its transaction is cached, and fails alone',
    one,
    async (t, { tx, cache, read, price }) => {
      const [harmless, failing] = await tx.run(() => [
        outside(() => cache.getOrLoad('sum', () => 5)),
        outside(() => slowLoader(cache, 'k').then((load) => outside(() => load.finish(read())))),
      ])
      await harmless()
      t.equal(await cache.get('sum'), 5)
      const finish = await failing()
      t.equal(await price(), 1)
      await t.rejects(finish(), { code: 'LEAVEN_TRANSACTION_ENDED' })
    },
  )

  test(
    'a test that is rolled back caches as usual, and leaves no load behind',
    one,
    async (t, { tx, cache, write, price }) => {
      await tx.rolledBack(async () => {
        await write(2)
        await tx.run(price)
        t.equal(await cache.get('k'), undefined)
        await tx.run(() => tx.afterCommit(price))
        t.equal(await cache.get('k'), 2)
      })
      t.equal(await price(), 1)
    },
  )
}

t.test('the beans that the ORM needs may inject a cache', async (t) => {
  const inject = { caches: Caches }
  const components = [
    bean({ provides: DataSourceSelector, inject, create: () => () => undefined }),
    bean({
      provides: Migration,
      inject,
      create: ({ caches }) => ({ name: '1_warm', up: () => caches.named('tags').set('k', 1) }),
    }),
  ]
  const properties = { 'leaven.datasource.url': 'sqlite::memory:' }
  const app = await appFor(t, { packages: ['kysely'], properties, components })
  t.equal(await (await app.get(Caches)).named('tags').get('k'), 1)
})
