import { openDataSource } from 'leaven/datasource'
import t from 'tap'
import { databaseFor, sourceFor } from '../support/databases.js'
import { needsOwn, pgBouncer } from '../support/own-servers.js'
import { eventually } from '../support/processes.js'

function behindPgBouncer(title, body, settings) {
  t.test(title, needsOwn.pgbouncer, async (t) => {
    await body(t, await pgBouncer(t, await databaseFor(t, 'postgres'), settings))
  })
}

const one = async (from, sql, values) => Object.values((await from.query(sql, values)).rows[0])[0]
const times = (count, work) => Promise.all(Array.from({ length: count }, (_, at) => work(at)))
const LOCKS = `select count(*) as count from pg_locks where locktype = 'advisory'
  and database = (select oid from pg_database where datname = current_database())`

async function withOwners({ query }) {
  for (const schema of ['a', '"myShop"', 'public']) {
    await query(`create schema if not exists ${schema}`)
    await query(`create table ${schema}.owner as select '${schema}'::text as name`)
  }
}

for (const default_pool_size of [1, 3]) {
  behindPgBouncer(
    `applications with different schemas each read their own, on ${default_pool_size} sessions`,
    async (t, target) => {
      await withOwners(target)
      const wanted = {
        '?schema=a': 'a',
        '?schema=myShop': '"myShop"',
        '?currentSchema=none,A': 'a',
        '?options=-c+search_path%3D"myShop"': '"myShop"',
        '': 'public',
      }
      const read = 'select name from owner'
      const ways = [
        (connection) => one(connection, read),
        (connection) => one(connection, `${read} where 1 = ?`, [1]),
        (connection) => one(connection, `select 1; ${read}`),
        (connection) => one(connection, `begin; commit; ${read}`),
        async (connection) => (await connection.stream(read).next()).value[0].name,
        async (connection) => {
          await connection.query('begin')
          await connection.query('set transaction isolation level serializable')
          await connection.query('savepoint s')
          await connection.query('rollback to s')
          await connection.query('commit and chain')
          return one(connection, read)
        },
        async (connection) => (await connection.query('vacuum owner'), one(connection, read)),
      ]
      const checks = Object.entries(wanted).map(async ([parameters, schema]) => {
        const source = await sourceFor(t, { url: target.url + parameters })
        const names = await times(ways.length * 3, async (at) => {
          const connection = await source.acquire()
          return ways[at % ways.length](connection).finally(() => connection.release())
        })
        t.same(new Set(names), new Set([schema]), parameters)
      })
      await Promise.all(checks)
    },
    { default_pool_size, ignore_startup_parameters: 'options' },
  )
}

behindPgBouncer('a borrower keeps what it set, and no other client sees it', async (t, target) => {
  await withOwners(target)
  await target.query('create table numbers (n integer unique deferrable initially deferred)')
  const [source, other] = await times(2, () => sourceFor(t, { url: target.url }))
  const SESSION = `select name || ' ' || current_setting('TimeZone') || ' ' ||
    coalesce(current_setting('app.tenant', true), '') from owner`
  const seenBy = async (from) => new Set(await times(6, () => one(from, SESSION)))

  const connection = await source.acquire()
  await connection.query('set search_path = a, public')
  await connection.query("set time zone 'Asia/Tokyo'")
  await connection.query("select set_config('app.tenant', ?, false), pg_advisory_lock(1)", ['acme'])
  const steps = {
    'a write': ['insert into numbers values (1)'],
    'an error': ['select 1 / 0'],
    'an error at the commit': ['insert into numbers values (1)'],
    'what no transaction may hold': ['create index concurrently on numbers (n)'],
    'a commit': ['begin', 'insert into numbers values (2)', 'commit'],
    'a rollback': ['begin', 'insert into numbers values (3)', 'select 1 / 0', 'rollback'],
    'a commit that fails': ['begin', 'insert into numbers values (2)', 'commit'],
    'a begin that fails': ['begin isolation level none'],
  }
  for (const [title, statements] of Object.entries(steps)) {
    for (const sql of statements) await connection.query(sql).catch(() => {})
    t.equal(connection.state, 'idle', title)
    t.same(await seenBy(other), new Set(['public UTC ']), title)
    t.equal(await one(connection, SESSION), 'a Asia/Tokyo acme', title)
  }
  t.same(await target.query('select n from numbers order by n'), [{ n: 1 }, { n: 2 }])
  t.equal((await target.query("select from pg_indexes where tablename = 'numbers'")).length, 2)
  t.same(await target.query(LOCKS), [{ count: 1 }])

  connection.release()
  t.same(await seenBy(source), new Set(['public UTC ']))
  await source.close()
  t.same(await target.query(LOCKS), [{ count: 0 }])
})

behindPgBouncer('a setting that is committed stays with its borrower', async (t, target) => {
  await withOwners(target)
  const source = await sourceFor(t, { url: `${target.url}?schema=a` })
  const other = await sourceFor(t, { url: target.url })
  const connection = await source.acquire()
  for (const sql of ['begin', "set statement_timeout = '7s'", 'commit']) await connection.query(sql)
  t.same(new Set(await times(6, () => one(other, 'show statement_timeout'))), new Set(['0']))
  t.equal(await one(connection, 'select name from owner'), 'a')
  connection.release()
  t.same(new Set(await times(6, () => one(source, 'show statement_timeout'))), new Set(['0']))
})

behindPgBouncer(
  'a text of several statements has the transactions that it has elsewhere',
  async (t, target) => {
    await target.query('create table numbers (n integer primary key)')
    for (const parameters of ['', '?schema=public']) {
      const source = await sourceFor(t, { url: target.url + parameters })
      for (const start of ['', 'begin;', "set work_mem = '7MB';"]) {
        await source.query('delete from numbers; insert into numbers values (1); commit')
        const text = `insert into numbers values (2); commit; ${start} delete from numbers; insert into numbers values (3), (3); commit`
        await t.rejects(source.query(text), { code: 'LEAVEN_UNIQUE_VIOLATION' })
        t.same(
          await target.query('select n from numbers order by n'),
          [{ n: 1 }, { n: 2 }],
          parameters + start,
        )
      }
      t.same(source.warnings, [])
    }
  },
)

behindPgBouncer('a write that outlasts its limit is cancelled', async (t, target) => {
  await target.query('create table numbers (n integer)')
  const source = await openDataSource({ url: target.url, queryTimeout: 1000 })
  await t.rejects(source.query('insert into numbers select 1 from pg_sleep(600)'), {
    code: 'LEAVEN_QUERY_TIMEOUT',
    message: /cancelled/,
    mayHaveBeenApplied: false,
  })
  await source.close()
  const running =
    "select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'"
  t.same(await target.query(running), [])
  t.same(await target.query('select n from numbers'), [])
})

behindPgBouncer('a write that shutdown cuts off is cancelled too', async (t, target) => {
  const running =
    "select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'"
  const source = await openDataSource({ url: target.url, closeTimeout: 1 })
  const cut = t.rejects(source.query('select pg_sleep(600)'), { code: 'LEAVEN_DATASOURCE_CLOSED' })
  await eventually(async () => (await target.query(running)).length > 0)
  await Promise.all([source.close(), cut])
  t.same(await target.query(running), [])
})

behindPgBouncer('options that the pooler refuses are explained', async (t, { url }) => {
  await t.rejects(openDataSource({ url: `${url}?options=-c+statement_timeout%3D5000` }), {
    message: /PgBouncer/,
    action: /ignore_startup_parameters/,
  })
  await t.rejects(openDataSource({ url: `${url}_not` }), {
    code: 'LEAVEN_DATASOURCE_UNKNOWN_DATABASE',
  })
})

behindPgBouncer(
  'options that the pooler drops take effect, or are refused',
  async (t, { url }) => {
    const source = await sourceFor(t, {
      url: `${url}?options=-c+statement_timeout%3D300+--app.note%3Dit's%5C+on+--cluster%3Dblue`,
    })
    t.equal(await one(source, 'show app.note'), "it's on")
    await times(3, () => source.query('select 1'))
    t.match(source.warnings, { length: 1, 0: /'cluster'/ })
    await t.rejects(source.query('select pg_sleep(600)'), { code: '57014' })
    await t.rejects(
      openDataSource({ url: `${url}?options=-c+default_transaction_read_only%3Don` }),
      {
        message: /PgBouncer.*default_transaction_read_only/,
      },
    )
  },
  { ignore_startup_parameters: 'options' },
)
