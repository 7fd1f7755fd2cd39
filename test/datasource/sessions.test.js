import { randomBytes } from 'node:crypto'
import t from 'tap'
import { databaseFor, onEachServer, sourceFor } from '../support/databases.js'
import { faultProxy } from '../support/proxy.js'

const pool = { maximumPoolSize: 1 }
const look = (from, sql) => from.query(sql).then(({ rows }) => JSON.stringify(rows), String)

/** Each statement, and a query whose answer it changes. */
const CHANGES = {
  mysql: (role) => [
    ["set time_zone = '+09:00'", 'select @@time_zone'],
    ['/* why */ SET foreign_key_checks = 0', 'select @@foreign_key_checks'],
    ["/*!40101 set sql_mode = '' */", 'select @@sql_mode'],
    ['set session transaction read only', 'delete from numbers'],
    ['set autocommit = 0', 'select @@autocommit'],
    ['set names latin1', 'select @@character_set_client'],
    ['use mysql', 'select database()'],
    [`set role ${role}`, 'select current_role()'],
    ['select @tenant := 7', 'select @tenant'],
    ['select 7 into @tenant', 'select @tenant'],
    ['call loosen()', 'select @@unique_checks'],
    ['call stumble()', 'select @@unique_checks'],
    ['call give(@out)', 'select @out'],
    ['create temporary table numbers (m integer)', 'select m from numbers'],
    [`select get_lock('${role}', 0)`, `select is_used_lock('${role}') <=> connection_id()`],
    ['lock tables numbers read', 'delete from numbers'],
  ],
  postgres: (role) => [
    ["set time zone 'Asia/Tokyo'", 'show time zone'],
    ['reset all', 'show search_path'],
    ['-- why\nSET search_path = pg_catalog', 'show search_path'],
    ["select 1; set work_mem = '7MB'", 'show work_mem'],
    ["select pg_catalog.set_config('search_path', lower('Other'), false)", 'show search_path'],
    ["do $$ begin perform set_config('work_mem', '7MB', false); end $$", 'show work_mem'],
    ['call loosen()', 'show work_mem'],
    ['select travel()', 'show time zone'],
    [`set role ${role}`, 'select current_user'],
    [`set session authorization ${role}`, 'select session_user'],
    ['set session characteristics as transaction read only', 'delete from numbers'],
    ['create temp table numbers (m integer)', 'select m from numbers'],
    ['select 1 as m into temp numbers', 'select m from numbers'],
    ['create table if not exists "pg_temp".numbers (m integer)', 'select m from numbers'],
    ['select 1 as m into pg_temp.numbers', 'select m from numbers'],
    ['set local.tenant = 7', "select nullif(current_setting('local.tenant', true), '')"],
    ['listen news', 'select pg_listening_channels()'],
    [
      'select pg_advisory_lock(1)',
      "select 1 from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()",
    ],
  ],
}

const ROUTINES = {
  mysql: (role) => [
    `grant ${role} to current_user`,
    'create procedure loosen() set unique_checks = 0',
    "create procedure stumble() begin set unique_checks = 0; signal sqlstate '45000'; end",
    'create procedure give(out n integer) select 7 into n',
  ],
  postgres: () => [
    "create procedure loosen() language sql as $$ set work_mem = '7MB' $$",
    "create function travel() returns void language sql as $$ set time zone 'Asia/Tokyo' $$",
  ],
}

onEachServer(
  t,
  'what a borrower sets holds until its release, and no longer',
  async (t, target) => {
    const { dialect, query } = target
    const role = `leaven_${randomBytes(8).toString('hex')}`
    await query(`create role ${role}`)
    t.teardown(() => query(`drop role ${role}`))
    for (const sql of ['create table numbers (n integer)', ...ROUTINES[dialect](role)])
      await query(sql)
    const url = target.url + (dialect === 'mysql' ? '?serverTimezone=GMT+8' : '?schema=public')
    const source = await sourceFor(t, { url, pool })

    for (const [change, question] of CHANGES[dialect](role)) {
      const usual = await look(source, question)
      const connection = await source.acquire()
      await connection.query(change).catch((error) => t.equal(error.sqlState, '45000'))
      t.not(await look(connection, question), usual, change)
      connection.release()
      t.equal(await look(source, question), usual, change)
    }
    t.same(source.warnings, [])
  },
)

onEachServer(
  t,
  'a setting that can have no effect is reported once',
  async (t, { url, dialect }) => {
    const source = await sourceFor(t, { url })
    const [[change]] = CHANGES[dialect]()
    await source.query(change)
    await source.query(change)
    t.match(source.warnings, { length: 1, 0: /'set' statement.*db\.connection\(\)/ })
  },
)

onEachServer(t, 'ordinary work sends no statement of its own', async (t, target) => {
  const { dialect, query } = target
  await query('create table temp_notes (note text, holder text)')
  const proxy = await faultProxy(t, target.port)
  const source = await sourceFor(t, { url: `${target.urlAt(proxy.port)}?sslmode=disable`, pool })
  const transactions = {
    mysql: [['set transaction isolation level serializable'], ['start transaction'], ['commit']],
    postgres: [
      ['begin'],
      ['set transaction isolation level serializable'],
      ["set local time zone 'Asia/Tokyo'"],
      [
        "select set_config('app.a', concat(?::text, ')'), true), set_config('app.b', '', ?)",
        ['a', true],
      ],
      ['select pg_advisory_xact_lock(1)'],
      ['create temp table scratch (n integer) on commit drop'],
      ['commit'],
    ],
  }
  const connection = await source.acquire()
  proxy.sent = ''
  await connection.query("update temp_notes set note = 'a@b; set x := get_lock(1), set_config(1)'")
  for (const [sql, values] of transactions[dialect]) await connection.query(sql, values)
  connection.release()
  await source.query('select 2')
  t.match(proxy.sent, /commit[^a-z]{1,12}(?:select 1[^a-z]{1,12})?select 2\0?$/)
})

t.test("SQLite's pragmas stay", async (t) => {
  const source = await sourceFor(t, { url: (await databaseFor(t, 'sqlite')).url })
  await source.query('pragma cache_size = 77')
  t.same((await source.query('pragma cache_size')).rows, [{ cache_size: 77 }])
})
