import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises'
import { openDataSource } from 'leaven/datasource'
import t from 'tap'
import { databaseFor } from '../support/databases.js'

const WRITES = [
  ['insert into numbers (n) values (?)', [1]],
  ['insert into numbers (n) values (?) returning *', [1]],
  ['insert into numbers (n, note) values (1, ?)', ['12345678901234567.89']],
  ['create table more (n integer)', []],
]

/** A connection to a file whose write lock someone else holds. */
async function lockedOut(t, connectionTimeout) {
  const { url, query } = await databaseFor(t, 'sqlite')
  await query('create table numbers (n integer, amount decimal, note text)')
  const source = await openDataSource({ url, pool: { connectionTimeout } })
  const other = await openDataSource({ url })
  t.teardown(() => Promise.all([source.close(), other.close()]))
  const holder = await other.acquire()
  await holder.query('begin immediate')
  return {
    source,
    unlock: () => holder.query('commit').finally(() => holder.release()),
    async storedAfterAnotherWrite() {
      await source.query('insert into numbers (n) values (2)')
      return (await other.query('select n from numbers order by n')).rows.map(({ n }) => n)
    },
  }
}

for (const [sql, parameters] of WRITES) {
  t.test(`later writes are committed after a wait for the lock by: ${sql}`, async (t) => {
    t.test('when it gave up', async (t) => {
      const { source, unlock, storedAfterAnotherWrite } = await lockedOut(t, 30)
      await t.rejects(source.query(sql, parameters), { code: 'SQLITE_BUSY' })
      await unlock()
      t.same(await storedAfterAnotherWrite(), [2])
    })

    t.test('when it was cancelled', async (t) => {
      const { source, unlock, storedAfterAnotherWrite } = await lockedOut(t, 30_000)
      const connection = await source.acquire()
      const waiting = connection.query(sql, parameters)
      connection.destroy()
      await t.rejects(waiting, { code: 'LEAVEN_CONNECTION_LOST' })
      await unlock()
      t.same(await storedAfterAnotherWrite(), [2])
    })

    t.test('when it got its turn', async (t) => {
      const { source, unlock, storedAfterAnotherWrite } = await lockedOut(t, 30_000)
      const waiting = source.query(sql, parameters)
      await turn()
      await unlock()
      await waiting
      t.same(await storedAfterAnotherWrite(), sql.startsWith('insert') ? [1, 2] : [2])
    })
  })
}

t.test('values keep their names when another process changes the table', async (t) => {
  const { url, query } = await databaseFor(t, 'sqlite')
  await query("create table pairs as select 'a' as a, 'b' as b")
  const source = await openDataSource({ url })
  t.teardown(() => source.close())
  await source.query('select * from pairs')
  await query('alter table pairs drop column a')
  await query("alter table pairs add column c text default 'c'")
  await sleep(20)
  t.same((await source.query('select * from pairs')).rows, [{ b: 'b', c: 'c' }])
})
