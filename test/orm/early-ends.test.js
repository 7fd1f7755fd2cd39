// Statements that end the transaction in which they are sent.
import { sql } from 'kysely'
import t from 'tap'
import { databaseFor, needs, onEachDatabase } from '../support/databases.js'
import { fail, numbersFor, signal } from './orm.js'

const RESTARTS = {
  mysql: ['begin', '/* again */ BEGIN WORK', 'start transaction', 'commit and chain'],
  postgres: ['commit and chain', 'rollback and chain', 'commit; begin'],
  sqlite: ['begin'],
}

onEachDatabase(t, 'what would start another transaction is not run', async (t, target) => {
  const { db, tx, add, stored } = await numbersFor(t, target)
  for (const statement of RESTARTS[target.dialect]) {
    const work = () => add(1).then(() => sql.raw(statement).execute(db))
    await t.rejects(tx.run(work), /transaction/, statement)
    t.same(await stored(), [], statement)
  }
})

t.test(
  "after MySQL's statements that commit and give rows, nothing is sent",
  needs.mysql,
  async (t) => {
    const target = await databaseFor(t, 'mysql')
    const { db, tx, add, stored } = await numbersFor(t, target)
    for (const verb of ['analyze', 'optimize', 'check', 'repair', 'truncate']) {
      await target.query('delete from numbers')
      const work = async () => {
        await add(1)
        await sql.raw(`${verb} table numbers`).execute(db)
        await add(2)
        fail()
      }
      await t.rejects(tx.run(work), { code: 'LEAVEN_TRANSACTION_ENDED' }, verb)
      t.same(await stored(), verb === 'truncate' ? [] : [1], verb)
    }
  },
)

onEachDatabase(t, 'a failure that comes too late for a rollback is logged', async (t, target) => {
  const { app, db, tx, add, stored } = await numbersFor(t, target)
  const errors = () => app.logs.filter(({ level }) => level >= 50)
  await t.rejects(
    tx.run(() => add(1).then(fail)),
    /Changed my mind/,
  )
  t.same(errors(), [])
  await t.rejects(
    tx.run(() =>
      add(2)
        .then(() => sql`commit`.execute(db))
        .then(fail),
    ),
    /Changed my mind/,
  )
  t.match(errors(), { length: 1, 0: { msg: /may be committed/ } })
  t.same(await stored(), [2])
})

onEachDatabase(t, 'a time-out claims a rollback only if there was one', async (t, target) => {
  const { db, tx, add, stored } = await numbersFor(t, target)
  const timedOut = (work) => tx.run(() => work().then(() => signal().received), { timeout: 1500 })
  await t.rejects(
    timedOut(() => add(1)),
    { message: /was rolled back/, mayHaveBeenApplied: false },
  )
  await t.rejects(
    timedOut(() => add(2).then(() => sql`commit`.execute(db))),
    {
      code: 'LEAVEN_TRANSACTION_TIMEOUT',
      message: /may have been applied/,
      mayHaveBeenApplied: true,
    },
  )
  t.same(await stored(), [2])
})
