import { sql } from 'kysely'
import { DataSource, UniqueViolationError } from 'leaven/datasource'
import t from 'tap'
import { databaseFor, needs, onEachDatabase, onEachServer } from '../support/databases.js'
import { fail, ignore, numbersFor, signal } from './orm.js'

const NESTED = { propagation: 'nested' }
const NEW = { propagation: 'requires-new' }
const ENDED = { code: 'LEAVEN_TRANSACTION_ENDED' }
const INVALID = { code: 'LEAVEN_TRANSACTION_INVALID' }
const ROLLED_BACK = { code: 'LEAVEN_TRANSACTION_ROLLED_BACK' }

onEachDatabase(t, 'queries join the ambient transaction, and share its fate', async (t, target) => {
  const { tx, add, seen, stored } = await numbersFor(t, target)
  const result = await tx.run(async () => {
    await Promise.all([add(1), tx.run(() => add(2))])
    t.same([await seen(), await stored(), tx.isActive], [[1, 2], [], true])
    return 'done'
  })
  t.same([result, await stored(), tx.isActive], ['done', [1, 2], false])

  await t.rejects(
    tx.run(() => tx.run(() => add(3)).then(fail)),
    /Changed my mind/,
  )
  await t.rejects(tx.run(fail), /Changed my mind/)
  t.same(await stored(), [1, 2])
})

onEachDatabase(
  t,
  'a nested run undoes only its own work, even beside others',
  async (t, target) => {
    const { tx, add, stored } = await numbersFor(t, target)
    await tx.run(async () => {
      await add(1)
      await t.rejects(
        tx.run(() => add(1), NESTED),
        UniqueViolationError,
      )
      await Promise.all([
        tx
          .run(
            () =>
              add(2)
                .then(() => add(3))
                .then(fail),
            NESTED,
          )
          .catch(ignore),
        add(4),
        tx.run(
          () => add(5).then(() => tx.run(() => add(6).then(fail), NESTED).catch(ignore)),
          NESTED,
        ),
        tx.run(() => tx.run(() => add(7).then(fail)).catch(ignore), NESTED).catch(ignore),
      ])
    })
    t.same(await stored(), [1, 4, 5])
  },
)

onEachDatabase(t, 'requires-new commits by itself, or is refused', async (t, target) => {
  const { tx, add, stored } = await numbersFor(t, target)
  const isSqlite = target.dialect === 'sqlite'
  const outer = tx.run(() =>
    add(1)
      .then(() => tx.run(() => add(2), NEW))
      .then(fail),
  )
  await t.rejects(outer, isSqlite ? INVALID : /Changed my mind/)
  t.same(await stored(), isSqlite ? [] : [2])
})

onEachDatabase(t, 'no write escapes from a transaction', async (t, target) => {
  const { db, tx, add, stored } = await numbersFor(t, target)
  const over = signal()
  const late = {}
  await tx.run(() => {
    late.query = over.received.then(() => add(1))
    late.run = over.received.then(() => tx.run(() => add(2)))
    late.callback = over.received.then(() => tx.afterCommit(ignore))
    late.own = over.received.then(() => tx.run(() => add(9), NEW))
  })
  over.send()
  await Promise.all([late.query, late.run, late.callback].map((it) => t.rejects(it, ENDED)))
  await late.own

  const kept = await db.transaction().execute(async (trx) => trx)
  await t.rejects(add(3, kept), ENDED)

  const swallowing = tx.run(async () => {
    await add(4)
    await tx.run(fail).catch(ignore)
  })
  await t.rejects(swallowing, { ...ROLLED_BACK, cause: { message: 'Changed my mind' } })

  const half = signal()
  const hasty = tx.run(async () => {
    tx.run(() =>
      add(5)
        .then(half.send)
        .then(() => signal().received),
    ).catch(ignore)
    await half.received
  })
  await t.rejects(hasty, { ...ROLLED_BACK, message: /still at work/ })

  await t.rejects(
    tx.run(() => Promise.all([add(6), add(6), add(7), add(8)])),
    UniqueViolationError,
  )
  await t.rejects(
    tx.run(() => Promise.all([sql`rollback`.execute(db), add(10)])),
    ENDED,
  )
  t.same(await stored(), [9])
})

onEachDatabase(
  t,
  'a swallowed duplicate never passes for a commit that did not happen',
  async (t, target) => {
    const { tx, add, stored } = await numbersFor(t, target)
    const run = tx.run(() => add(1).then(() => add(1).catch(ignore)))
    if (target.dialect === 'postgres') await t.rejects(run, { ...ROLLED_BACK, action: /nested/ })
    else await run
    t.same(await stored(), target.dialect === 'postgres' ? [] : [1])
  },
)

onEachDatabase(t, 'afterCommit runs outside, is awaited, and undoes nothing', async (t, target) => {
  const { app, tx, add, stored } = await numbersFor(t, target)
  const heard = []
  await tx.run(async () => {
    await add(1)
    tx.afterCommit(fail)
    tx.afterCommit(async () => heard.push([tx.isActive, await stored()]))
    await tx.run(() => tx.afterCommit(() => add(2)), NESTED)
    await tx.run(() => fail(tx.afterCommit(() => add(3))), NESTED).catch(ignore)
  })
  await tx.run(() => fail(tx.afterCommit(() => add(4)))).catch(ignore)
  tx.afterCommit(() => heard.push('at once'))
  t.same(heard, [[false, [1]], 'at once'])
  t.same(await stored(), [1, 2])
  t.match(
    app.logs.filter(({ level }) => level === 50),
    [{ msg: /afterCommit/, err: { message: 'Changed my mind' } }],
  )
})

onEachDatabase(
  t,
  'a read-only transaction refuses writes, and the next one does not',
  async (t, target) => {
    const { tx, add, seen, stored } = await numbersFor(t, target)
    await t.rejects(
      tx.run(() => add(1), { readOnly: true }),
      /read.?only/i,
    )
    await add(2)
    t.same(await tx.run(seen, { readOnly: true }), [2])
    await tx.run(() => add(3))
    t.same(await stored(), [2, 3])
  },
)

onEachServer(t, 'the isolation decides what a transaction sees of others', async (t, target) => {
  const { tx, seen } = await numbersFor(t, target)
  const growth = (n, isolation) =>
    tx.run(
      async () => {
        const before = await seen()
        await target.query('insert into numbers values (?)', [n])
        return (await seen()).length - before.length
      },
      { isolation },
    )
  t.equal(await growth(1, 'repeatable read'), 0)
  t.equal(await growth(2, 'read committed'), 1)
  await t.rejects(
    tx.run(() => tx.run(seen, { isolation: 'serializable' })),
    INVALID,
  )
})

onEachDatabase(t, 'a transaction that outlasts its limit is rolled back', async (t, target) => {
  const properties = { 'leaven.orm.transaction-timeout': '50ms' }
  const { tx, add, stored } = await numbersFor(t, target, { properties })
  const timedOut = { code: 'LEAVEN_TRANSACTION_TIMEOUT' }
  const hang = () => add(1).then(() => signal().received)
  const block = () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60)
  await t.rejects(tx.run(hang), timedOut)
  await t.rejects(tx.run(hang, { timeout: '0.03s' }), { ...timedOut, message: /within 30 ms/ })
  await t.rejects(
    tx.run(() => add(1).then(block)),
    timedOut,
  )
  await t.rejects(
    tx.run(() => tx.run(hang, { timeout: '20ms', ...NESTED }).catch(ignore), { timeout: 0 }),
    ROLLED_BACK,
  )
  await tx.run(() => add(2), { timeout: 0 })
  t.same(await stored(), [2])
})

onEachDatabase(t, 'db.transaction() is tx.run, on copies of db too', async (t, target) => {
  const { db, tx, add, stored } = await numbersFor(t, target)
  for (const copy of [db, db.withoutPlugins(), db.withTables()]) {
    await t.rejects(
      copy.transaction().execute(() => add(1).then(fail)),
      /Changed my mind/,
    )
    await t.rejects(
      tx.run(() =>
        copy
          .transaction()
          .execute((trx) => add(2, trx))
          .then(fail),
      ),
      /Changed my mind/,
    )
  }
  await t.rejects(
    db
      .transaction()
      .setAccessMode('read only')
      .execute(() => add(3)),
    /read.?only/i,
  )
  await t.rejects(db.transaction().setIsolationLevel('snapshot').execute(ignore), INVALID)
  await db.transaction().execute(async (trx) => {
    await tx.run(() => add(4, trx).then(fail), NESTED).catch(ignore)
    tx.afterCommit(() => add(5))
  })
  t.same(await stored(), [5])
})

onEachDatabase(t, "Kysely's manual transactions and pinned connections work", async (t, target) => {
  const { db, tx, add, stored } = await numbersFor(t, target)
  const manual = await db.startTransaction().execute()
  await add(1, manual)
  const marked = await manual.savepoint('mark').execute()
  await add(2, marked)
  await marked.rollbackToSavepoint('mark').execute()
  await manual.commit().execute()
  await db.connection().execute(async (pinned) => {
    await pinned
      .transaction()
      .execute((trx) => add(3, trx).then(fail))
      .catch(ignore)
    await add(4, pinned)
  })
  await t.rejects(
    tx.run(() => db.startTransaction().execute()),
    INVALID,
  )
  t.same(await stored(), [1, 4])
})

onEachDatabase(
  t,
  'rolledBack undoes everything, while transactions seem to work',
  async (t, target) => {
    const { app, tx, add, seen, stored } = await numbersFor(t, target)
    const inside = await tx.rolledBack(async () => {
      t.notOk(tx.isActive)
      await add(1)
      await t.rejects(add(1), UniqueViolationError)
      await Promise.allSettled([
        tx.run(() => add(2).then(fail)),
        tx.run(() => add(3).then(() => tx.afterCommit(() => add(4)))),
        tx.run(() => add(5), NEW),
      ])
      return seen()
    })
    t.same([inside, await stored()], [[1, 3, 4, 5], []])
    t.match((await app.get(DataSource)).pools(), [{ active: 0 }])
  },
)

t.test('a change to the schema that commits on MariaDB is noticed', needs.mysql, async (t) => {
  const { db, tx, add, stored } = await numbersFor(t, await databaseFor(t, 'mysql'))
  const run = tx.run(() => sql`create table others (n integer)`.execute(db).then(() => add(1)))
  await t.rejects(run, { ...ENDED, action: /schema/ })
  t.same(await stored(), [])
})

t.test('an option that is misspelt or out of range is refused', async (t) => {
  const { tx } = await numbersFor(t, await databaseFor(t, 'sqlite'))
  const wrong = [
    { readonly: true },
    { isolation: 'serializable; --' },
    { propagation: 'new' },
    { timeout: 'soon' },
    { retries: -1 },
  ]
  for (const options of wrong) await t.rejects(tx.run(ignore, options), INVALID)
})
