import { all, HealthIndicator } from 'leaven'
import { DataSource, openDataSource } from 'leaven/datasource'
import t from 'tap'
import { appFor } from '../support/app.js'
import { onEachDatabase, onEachServer, sourceFor } from '../support/databases.js'
import { eventually } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'

const SESSION = { mysql: 'connection_id()', postgres: 'pg_backend_pid()' }
const SLEEP = { mysql: 'select sleep(600)', postgres: 'select pg_sleep(600)' }
const sessionOf = async (source) =>
  (await source.query(`select ${SESSION[source.dialect]} as id`)).rows[0].id
const works = (source) => source.query('select 1').then(Boolean, () => false)

onEachDatabase(t, 'no connection goes back with an open transaction', async (t, { url, query }) => {
  const source = await sourceFor(t, { url, pool: { maximumPoolSize: 1 } })
  await source.query('create table numbers (n integer)')
  const connection = await source.acquire()
  await connection.query('begin')
  await connection.query('insert into numbers values (1)')
  t.equal(connection.state, 'in-transaction')
  connection.release()
  await t.rejects(connection.query('select 1'), { code: 'LEAVEN_CONNECTION_RELEASED' })
  await source.query('insert into numbers values (2)')
  t.same(await query('select n from numbers'), [{ n: 2 }])
})

onEachDatabase(t, 'an exhausted pool times out with an explanation', async (t, { url }) => {
  const source = await sourceFor(t, { url, pool: { maximumPoolSize: 1, connectionTimeout: 2000 } })
  const held = await source.acquire()
  const waiting = source.query('select 1')
  t.match(source.pools(), [{ active: 1, idle: 0, pending: 1 }])
  await t.rejects(waiting, {
    code: 'LEAVEN_POOL_TIMEOUT',
    message: /exhausted, with 1 of 1 in use/,
  })
  held.release()
  t.ok(await works(source))
  t.match(source.pools(), [{ active: 0, idle: 1, pending: 0, timeouts: 1 }])
})

onEachServer(t, 'it grows to its maximum, and shrinks to its minimum', async (t, { url }) => {
  const source = await sourceFor(t, {
    url,
    pool: { maximumPoolSize: 4, minimumIdle: 2, idleTimeout: 500 },
  })
  await eventually(() => source.pools()[0].idle === 2)
  const held = await Promise.all([1, 2, 3, 4].map(() => source.acquire()))
  const fifth = source.query('select 1')
  t.match(source.pools(), [{ active: 4, pending: 1 }])
  for (const connection of held) connection.release()
  await fifth
  t.equal(source.pools()[0].idle, 4)
  await eventually(() => source.pools()[0].idle === 2)
})

onEachServer(t, 'a connection is replaced at the end of its lifetime', async (t, { url }) => {
  const source = await sourceFor(t, { url, pool: { maximumPoolSize: 1, maxLifetime: 200 } })
  const first = await sessionOf(source)
  t.ok(await eventually(async () => (await sessionOf(source)) !== first))
})

onEachServer(
  t,
  'an idle connection is checked before use, and a busy one is not',
  async (t, target) => {
    const proxy = await faultProxy(t, target.port)
    let now = performance.now()
    t.intercept(performance, 'now', { value: () => now }, false)
    const source = await sourceFor(t, {
      url: target.urlAt(proxy.port),
      pool: { validationTimeout: 100 },
    })
    const first = await sessionOf(source)

    proxy.mode = 'silent'
    const unchecked = await source.acquire()
    t.equal(unchecked.state, 'idle', 'it was lent without a word to the server')
    unchecked.release()

    now += 60_000
    const checked = sessionOf(source)
    await eventually(() => proxy.swallowed > 0)
    proxy.mode = 'open'
    t.not(await checked, first)
  },
)

onEachServer(t, 'after an outage it recovers by itself, as its health shows', async (t, target) => {
  const proxy = await faultProxy(t, target.port)
  const app = await appFor(t, { properties: { 'leaven.datasource.url': target.urlAt(proxy.port) } })
  const source = await app.get(DataSource)
  const health = (await app.get(all(HealthIndicator))).find(({ name }) => name === 'db')
  const check = () => health.check(new AbortController().signal)

  const connection = await source.acquire()
  proxy.mode = 'refuse'
  const running = connection.query('select 1')
  proxy.cut()
  await t.rejects(running, { code: 'LEAVEN_CONNECTION_LOST' })
  connection.release()
  await t.rejects(source.query('select 1'), { code: 'LEAVEN_DATASOURCE_UNREACHABLE' })
  t.match(await check(), { status: 'DOWN', details: { error: /cannot be reached/ } })

  proxy.mode = 'open'
  t.ok(await works(source))
  t.match(await check(), { status: 'UP' })
})

onEachServer(
  t,
  'a statement that outlasts its limit is cancelled on the server',
  async (t, target) => {
    const source = await sourceFor(t, { url: target.url })
    await source.query('create table numbers (n integer primary key)')
    const connection = await source.acquire({ queryTimeout: 2000 })
    await connection.query('begin')
    await connection.query('insert into numbers values (1)')
    await t.rejects(connection.query(SLEEP[target.dialect]), { code: 'LEAVEN_QUERY_TIMEOUT' })
    t.match(
      await source.query('insert into numbers values (1)'),
      { affectedRows: 1 },
      'its lock is gone',
    )
  },
)

onEachDatabase(t, 'closing waits for a borrower, but not for ever', async (t, { url, query }) => {
  await query('create table numbers (n integer)')
  const finish = async (n, closeTimeout) => {
    const source = await openDataSource({ url, closeTimeout })
    const connection = await source.acquire()
    await connection.query('begin')
    const closed = source.close()
    await t.rejects(source.query('select 1'), { code: 'LEAVEN_DATASOURCE_CLOSED' })
    if (closeTimeout) await closed
    await connection.query('insert into numbers values (?)', [n])
    await connection.query('commit').finally(() => connection.release())
    await closed
  }
  await finish(1)
  await t.rejects(finish(2, 20), { code: 'LEAVEN_DATASOURCE_CLOSED' })
  t.same(await query('select n from numbers'), [{ n: 1 }])
})
