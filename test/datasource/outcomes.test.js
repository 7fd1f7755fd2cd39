import t from 'tap'
import { onEachServer, sourceFor } from '../support/databases.js'
import { eventually } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'

const INSERT = 'insert into numbers values (1)'

async function throughProxy(t, target) {
  await target.query('create table numbers (n integer primary key)')
  const proxy = await faultProxy(t, target.port)
  const source = await sourceFor(t, { url: target.urlAt(proxy.port) })
  const connection = await source.acquire({ queryTimeout: 1000 })
  return { proxy, source, connection, stored: () => target.query('select n from numbers') }
}

onEachServer(t, 'a write whose answer never comes may have been applied', async (t, target) => {
  const { proxy, connection, stored } = await throughProxy(t, target)
  proxy.mode = 'deaf'
  const error = await connection.query(INSERT).catch((thrown) => thrown)
  t.match(error, {
    code: 'LEAVEN_QUERY_TIMEOUT',
    message: /may have been applied/,
    mayHaveBeenApplied: true,
  })
  t.notMatch(error.message, /cancel/)
  t.same(await stored(), [{ n: 1 }])
  proxy.cut()
})

onEachServer(
  t,
  'so may one whose connection breaks, unless in a transaction',
  async (t, target) => {
    const { proxy, source, stored, connection: first } = await throughProxy(t, target)
    first.release()
    const broken = async (...statements) => {
      Object.assign(proxy, { mode: 'open', swallowed: 0 })
      const connection = await source.acquire()
      for (const sql of statements.slice(0, -1)) await connection.query(sql)
      proxy.mode = 'deaf'
      const failed = connection.query(statements.at(-1)).catch((thrown) => thrown)
      await eventually(() => proxy.swallowed > 0)
      proxy.cut()
      return failed.finally(() => connection.release())
    }
    const lost = (mayHaveBeenApplied, message) => ({
      code: 'LEAVEN_CONNECTION_LOST',
      mayHaveBeenApplied,
      message,
    })
    t.match(await broken('begin', INSERT), lost(false, /is rolled back/))
    t.same(await stored(), [])
    t.match(await broken(INSERT), lost(true, /may have been applied/))
    t.match(
      await broken('begin', 'delete from numbers', 'commit'),
      lost(true, /may have been applied/),
    )
    t.same(await stored(), [])
  },
)

onEachServer(t, 'a write is called cancelled when the database has said so', async (t, target) => {
  const { source, connection, stored } = await throughProxy(t, target)
  const blocker = await source.acquire()
  await blocker.query('begin')
  await blocker.query(INSERT)
  await t.rejects(connection.query(INSERT), {
    code: 'LEAVEN_QUERY_TIMEOUT',
    message: /cancelled the statement/,
    mayHaveBeenApplied: false,
  })
  await blocker.query('rollback')
  blocker.release()
  t.same(await stored(), [])
})
