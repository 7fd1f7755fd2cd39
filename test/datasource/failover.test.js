import { openDataSource } from 'leaven/datasource'
import t from 'tap'
import { sourceFor } from '../support/databases.js'
import { needsOwn, ownServer } from '../support/own-servers.js'
import { eventually } from '../support/processes.js'
import { freePort } from '../support/programs.js'
import { faultProxy } from '../support/proxy.js'

const SESSION = { mysql: 'connection_id()', postgres: 'pg_backend_pid()' }
const one = async (from, sql) => Object.values((await from.query(sql)).rows[0])[0]
const nameAt = (source) => one(source, 'select name from server')
const writes = (source) => source.query('insert into numbers values (1)').then(Boolean, () => false)

for (const dialect of ['mysql', 'postgres']) {
  t.test(`with two servers of ${dialect}`, needsOwn[dialect], async (t) => {
    const [a, b] = await Promise.all([ownServer[dialect](t), ownServer[dialect](t)])
    for (const [name, { query }] of Object.entries({ a, b })) {
      await query(`create table server as select '${name}' as name`)
      await query('create table numbers (n integer)')
    }
    t.afterEach(() => a.setReadOnly(false))

    await t.test('the pool leaves a demoted server after one failed write', async (t) => {
      const address = await faultProxy(t, a.port)
      const source = await sourceFor(t, { url: a.urlAt(address.port) })
      const held = await Promise.all([1, 2, 3, 4].map(() => source.acquire()))
      for (const connection of held.slice(1)) connection.release()
      await a.setReadOnly(true)
      address.route = () => b.port

      await held[0].query(dialect === 'mysql' ? 'set @tenant = 1' : 'set app.tenant = 1')
      t.equal(await writes(held[0]), false)
      held[0].release()
      t.same(await Promise.all([1, 2, 3, 4].map(() => writes(source))), [true, true, true, true])
      t.equal(await nameAt(source), 'b')
    })

    await t.test('a write in a read-only transaction is no failover', async (t) => {
      const source = await sourceFor(t, { url: a.urlAt(a.port), pool: { maximumPoolSize: 1 } })
      const session = await one(source, `select ${SESSION[dialect]}`)
      await a.setReadOnly(true)
      const connection = await source.acquire()
      await connection.query('start transaction read only')
      t.equal(await writes(connection), false)
      connection.release()
      t.equal(await one(source, `select ${SESSION[dialect]}`), session)
    })

    await t.test('of several hosts, the first that answers is used', async (t) => {
      const silent = await faultProxy(t, a.port)
      silent.mode = 'silent'
      const url = `jdbc:${a.urlAt(await freePort(), silent.port, b.port, a.port)}`
      const source = await sourceFor(t, { url, pool: { connectionTimeout: 8000 } })
      t.equal(await nameAt(source), 'b')
      t.match(source.url, `,127.0.0.1:${b.port},`)
    })

    await t.test('the URL may ask for a server that takes writes, or for another', async (t) => {
      await a.setReadOnly(true)
      const chosen = async (parameter, ...ports) =>
        nameAt(await sourceFor(t, { url: `${a.urlAt(...ports)}?${parameter}` }))
      t.equal(await chosen('', a.port, b.port), 'a')
      t.equal(await chosen('target_session_attrs=read-write', a.port, b.port), 'b')
      t.equal(await chosen('targetServerType=primary', a.port, b.port), 'b')
      t.equal(await chosen('targetServerType=secondary', b.port, a.port), 'a')
      t.equal(await chosen('target_session_attrs=prefer-standby', b.port), 'b')
      const url = `${a.urlAt(a.port, await freePort())}?targetServerType=primary`
      await t.rejects(openDataSource({ url, pool: { initializationFailTimeout: 1 } }), {
        code: 'LEAVEN_DATASOURCE_UNREACHABLE',
        message: /takes no writes; .*ECONNREFUSED/,
      })
    })

    await t.test('after a refused write, another of the hosts is preferred', async (t) => {
      const source = await sourceFor(t, { url: a.urlAt(a.port, b.port) })
      await a.setReadOnly(true)
      t.same([await writes(source), await writes(source)], [false, true])
    })

    if (dialect === 'postgres') return

    await t.test(
      'the error of read-only mode counts as a demotion, and no other does',
      async (t) => {
        const address = await faultProxy(t, a.port)
        const source = await sourceFor(t, {
          url: a.urlAt(address.port),
          pool: { maximumPoolSize: 1 },
        })
        address.route = () => b.port
        // A server gives 1836 only if it was started with innodb_read_only.
        for (const [errno, server] of [
          [1290, 'a'],
          [1836, 'b'],
        ]) {
          const signal = `signal sqlstate 'HY000' set mysql_errno = ${errno}, message_text = 'No'`
          await t.rejects(source.query(signal), { errno })
          t.equal(await nameAt(source), server)
        }
      },
    )

    await t.test('a time-out stops no session of the same number on another server', async (t) => {
      const address = await faultProxy(t, a.port)
      const next = async ({ query }) => (await query('select connection_id() + 1 as id'))[0].id
      let [inA, inB] = [await next(a), await next(b)]
      while (inA !== inB) [inA, inB] = inA < inB ? [await next(a), inB] : [inA, await next(b)]
      // Asking for TLS in vain would use up a number.
      const plain = '?sslmode=disable&allowPublicKeyRetrieval=true'
      const stranger = await sourceFor(t, { url: b.urlAt(b.port) + plain })
      const source = await sourceFor(t, { url: a.urlAt(address.port) + plain, queryTimeout: 1000 })
      t.equal(
        await one(stranger, 'select connection_id()'),
        await one(source, 'select connection_id()'),
      )

      const routes = [b.port, b.port]
      address.route = () => routes.shift() ?? a.port
      const sleeping =
        "select id from information_schema.processlist where info = 'select sleep(600)'"
      const held = await stranger.acquire()
      const undisturbed = held.query('select sleep(600)').catch(() => {})
      await t.rejects(source.query('select sleep(600)'), { code: 'LEAVEN_QUERY_TIMEOUT' })
      await eventually(async () => (await a.query(sleeping)).length === 0)
      t.same(await b.query(sleeping), [{ id: inB }])
      held.destroy()
      await undisturbed
    })

    await t.test('text is unchanged, whatever character set init_connect chooses', async (t) => {
      await a.query('create table notes (note varchar(9)) character set utf8mb4')
      for (const characterSet of ['utf8mb3', 'latin1', 'gbk']) {
        await a.query(`set global init_connect = 'set names ${characterSet}, sql_mode = ansi'`)
        const source = await sourceFor(t, { url: a.urlAt(a.port), pool: { maximumPoolSize: 1 } })
        await source.query("set sql_mode = ''")
        await source.query('replace into notes values (?)', ['é😀'])
        t.equal(await one(source, 'select note from notes'), 'é😀', characterSet)
        t.match(await one(source, 'select @@sql_mode'), 'ANSI', 'its other settings come back')
      }
      t.same(await a.query('select distinct hex(note) as hex from notes'), [
        { hex: 'C3A9F09F9880' },
      ])
    })
  })
}
