import t from 'tap'
import { onEachServer } from '../support/databases.js'
import { fail, numbersFor, signal } from './orm.js'

/** Two transactions that lock rows 1 and 2 in opposite orders, and go on with `then`. */
function crossing({ db, tx }, then, options) {
  const lock = (n) => db.selectFrom('numbers').select('n').where('n', '=', n).forUpdate().execute()
  const holding = [signal(), signal()]
  const cross = async (side) => {
    await lock(1 + side)
    holding[side].send()
    await holding[1 - side].received
    await then(lock(2 - side), side)
  }
  return Promise.allSettled([0, 1].map((side) => tx.run(() => cross(side), options)))
}

onEachServer(
  t,
  'a swallowed deadlock fails the commit, and what followed it',
  async (t, target) => {
    const orm = await numbersFor(t, target)
    await Promise.all([orm.add(1), orm.add(2)])
    const results = await crossing(orm, (locking, side) =>
      Promise.allSettled([locking, orm.add(10 + side)]),
    )
    const loser = results.findIndex(({ status }) => status === 'rejected')
    t.match(results[loser].reason, {
      code: 'LEAVEN_TRANSACTION_ROLLED_BACK',
      cause: { code: 'LEAVEN_DEADLOCK' },
    })
    t.same(await orm.stored(), [1, 2, 11 - loser])
  },
)

onEachServer(t, 'a deadlock is retried on request, and calls back once', async (t, target) => {
  const orm = await numbersFor(t, target)
  await Promise.all([orm.add(1), orm.add(2)])
  const [attempts, commits] = [[], []]
  const work = async (locking, side) => {
    attempts.push(side)
    orm.tx.afterCommit(() => commits.push(side))
    await locking
  }
  const results = await crossing(orm, work, { retries: 10 })
  t.same(
    results.map(({ status }) => status),
    ['fulfilled', 'fulfilled'],
  )
  t.ok(attempts.length > 2)
  t.same(commits.sort(), [0, 1])

  let runs = 0
  await t.rejects(orm.tx.run(() => fail(runs++), { retries: 3 }))
  t.equal(runs, 1, 'other failures are not retried')
})
