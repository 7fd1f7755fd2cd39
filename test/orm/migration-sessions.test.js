import { createHash } from 'node:crypto'
import { sql } from 'kysely'
import { bean } from 'leaven'
import { DataSource, openDataSource } from 'leaven/datasource'
import { Migration } from 'leaven/orm'
import mysql from 'mysql2/promise'
import pg from 'pg'
import t from 'tap'
import { databaseFor, needs, onEachDatabase, onEachServer } from '../support/databases.js'
import { CREATE, inFolder, logs, site, statesOf } from './site.js'

const migration = (name, up) => bean({ provides: Migration, name, create: () => ({ name, up }) })

onEachDatabase(t, 'a file that would lose its row or the lock is refused', async (t, target) => {
  const { start, write, log } = site(t, target, inFolder({ 1: CREATE }))
  const refused = [
    [`begin;${logs('a')}rollback;${logs('b')}`, 'its rollback'],
    ['ROLLBACK /* all */ WORK', 'its rollback'],
    ['delete from leaven_migrations', 'changes leaven_migrations'],
    ['drop table if exists log, main.leaven_migrations', 'changes leaven_migrations'],
    ...{
      sqlite: [
        ["insert or replace into [leaven_migrations] values ('a')", 'changes leaven_migrations'],
      ],
      postgres: [
        ['abort', 'its abort'],
        ['update only public."leaven_migrations" set name = 1', 'changes leaven_migrations'],
        ['select pg_advisory_unlock_all()', 'the lock'],
      ],
      mysql: [
        ['/*!40000 truncate `leaven_migrations` */', 'changes leaven_migrations'],
        [`drop database \`${target.name}\``, 'drops the database'],
      ],
    }[target.dialect],
  ]
  for (const [text, message] of refused) {
    write('migrations/2.sql', text)
    await t.rejects(start(), { code: 'LEAVEN_MIGRATION_REFUSED', message }, text)
  }
  await t.rejects(log(), 'not even the first file has run')

  write(
    'migrations/2.sql',
    `begin; savepoint a;${logs('a')}rollback to savepoint a;${logs('leaven_migrations')}` +
      "insert into log select name from leaven_migrations where name = '1'; commit /* all */;",
  )
  await start()
  t.same(await log(), ['leaven_migrations', '1'])
})

onEachDatabase(
  t,
  'whatever a bean does to the history, each is recorded once',
  async (t, target) => {
    const { start, log, rows } = site(t, target, inFolder({ 1: CREATE, 5: logs('5') }))
    const beanFor = (step, text) =>
      migration(step, async (db) => {
        await sql.raw(text).execute(db)
        await db.insertInto('log').values({ step }).execute()
      })
    await t.rejects(start({ components: [beanFor('2', 'rollback')] }), {
      message: /a rollback would[^]*Nothing of it/,
    })
    const [first] = await rows()
    const components = [
      beanFor('2', 'delete from leaven_migrations'),
      beanFor('3', 'commit'),
      beanFor('4', 'drop table leaven_migrations'),
    ]
    await start({ components })
    t.same(
      await statesOf(await start({ components })),
      [1, 2, 3, 4, 5].map((name) => `${name} applied`),
    )
    t.same((await rows())[0], first)
    t.same(await log(), ['2', '3', '4', '5'])
  },
)

const SESSIONS = {
  mysql: {
    change: `set foreign_key_checks = 0, sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES', time_zone = '+09:00', @left = 1;
      set names latin1; set timestamp = 1, autocommit = 0, sql_select_limit = 0, long_query_time = 0.5, lc_time_names = 'de_DE';
      create temporary table \`log\` (step text); lock tables seen write;`,
    reading: `concat_ws(' ', @@foreign_key_checks, @@sql_mode, @@time_zone, @left is null, @@collation_connection, hex('é😀'),
      year(now()) > 1970, @@autocommit, @@sql_select_limit, @@long_query_time, @@lc_time_names)`,
  },
  postgres: {
    change: `set time zone 'Asia/Tokyo'; select set_config('search_path', '', false), set_config('app.tenant', 'a', false);
      set session_replication_role = replica; create temp table log (step text); prepare left_over as select 1;
      set session authorization pg_monitor;`,
    reading: `concat_ws(' ', current_setting('TimeZone'), current_setting('search_path'), nullif(current_setting('app.tenant', true), ''),
      current_setting('session_replication_role'), (select count(*) from pg_prepared_statements), current_user, session_user)`,
  },
  sqlite: {
    change: `pragma ignore_check_constraints = on; pragma case_sensitive_like(1); create temp table log (step text);
      pragma query_only = on;`,
    reading: "(select * from pragma_ignore_check_constraints) || ('a' like 'A')",
  },
}

onEachDatabase(t, 'each file begins with the session that the first one had', async (t, target) => {
  const { change, reading } = SESSIONS[target.dialect]
  const look = `insert into seen values (${reading});`
  const { start, log } = site(t, target, {
    'schema.sql': `${CREATE}create table seen (session text);${look}${change}`,
    ...inFolder({
      1: look + logs('1') + change,
      2: `-- leaven:no-transaction\n${look}${logs('2')}${change}`,
    }),
    'data.sql': look + logs('data'),
  })
  await start({
    properties: { 'leaven.sql.init.mode': 'always', 'leaven.datasource.pool.maximum-pool-size': 1 },
  })
  const seen = await target.query('select * from seen')
  t.same(seen, Array(4).fill(seen[0]))
  t.same(await log(), ['1', '2', 'data'])
})

t.test('a setting holds to the end of its file, and no further', needs.mysql, async (t) => {
  const target = await databaseFor(t, 'mysql')
  const { start } = site(
    t,
    target,
    inFolder({
      1: `create table a (id int primary key); create table b (a int, foreign key (a) references a (id));
      set foreign_key_checks = 0; insert into b values (1);`,
      2: 'set @a = 1; insert into b values (2);',
    }),
  )
  await t.rejects(start(), { message: /'2' failed[^]*Nothing of it/ })
  t.same(await target.query('select a from b'), [{ a: 1 }])
})

t.test('no file reaches another database through USE', needs.mysql, async (t) => {
  const [target, live] = [await databaseFor(t, 'mysql'), await databaseFor(t, 'mysql')]
  await live.query(CREATE)
  const { start, write, log } = site(t, target, inFolder({ 1: `USE \`${target.name}\`;${CREATE}` }))
  const refusal = { code: 'LEAVEN_MIGRATION_REFUSED', message: live.name }
  for (const use of [
    `USE \`${live.name}\`;`,
    `/*!40000 use ${live.name} */;`,
    `use ${live.name}\nselect 1;`,
    `use ${live.name} /* main */;`,
  ]) {
    write('migrations/2.sql', `${use}drop table log;`)
    await t.rejects(start(), refusal)
  }
  write('migrations/2.sql', `execute immediate 'use ${live.name}'; drop table log;`)
  await t.rejects(start(), { code: refusal.code, message: /its USE/ })
  write('migrations/2.sql', `use ${target.name} /* main */;\nUSE ${target.name}\n${logs('own')}`)
  write('schema.sql', `use ${live.name}; drop table log;`)
  await t.rejects(start({ properties: { 'leaven.sql.init.mode': 'always' } }), refusal)
  await start()
  t.same([await log(), await live.query('select * from log')], [['own'], []])
})

onEachServer(
  t,
  'the lock has the key of every version, and is held to the end',
  async (t, target) => {
    const digest = createHash('sha256')
      .update(`leaven_migrations:${target.dialect === 'mysql' ? target.name : 'public'}`)
      .digest()
    const isFree = async () => {
      const [{ free }] = await (target.dialect === 'mysql'
        ? target.query('select is_free_lock(?) as free', [digest.toString('hex')])
        : target.query('select pg_try_advisory_xact_lock(?) as free', [digest.readBigInt64BE()]))
      return Boolean(free)
    }
    // Its sessions outlive `destroy`, as those of a pooler do.
    const source = await openDataSource({ url: target.url, pool: { maximumPoolSize: 1 } })
    t.teardown(() => source.close())
    const connection = await source.acquire()
    const lasting = {
      get state() {
        return connection.state
      },
      query: (text, parameters) => connection.query(text, parameters),
      release() {},
      destroy() {},
    }
    const own = {
      name: 'default',
      dialect: source.dialect,
      url: source.url,
      product: source.product,
      acquire: async () => lasting,
      pools: () => [],
    }
    const seen = []
    const components = [
      bean({ provides: DataSource, create: () => own }),
      migration('2', async () => seen.push(await isFree())),
    ]
    const { start, write } = site(
      t,
      {},
      inFolder({ 1: `${CREATE}create table seen (n int);${SESSIONS[target.dialect].change}` }),
    )
    await start({ components })
    seen.push(await isFree())
    write('migrations/3.sql', 'nonsense')
    await t.rejects(start({ components }), { code: 'LEAVEN_MIGRATION_FAILED' })
    seen.push(await isFree())
    connection.release()
    t.same(seen, [false, true, true])
  },
)

t.test("a driver's own pool is no DataSource, and the error says what is", async (t) => {
  for (const create of [() => mysql.createPool({}), () => new pg.Pool()]) {
    const components = [bean({ provides: DataSource, create, destroy: (pool) => pool.end() })]
    await t.rejects(site(t, {}, {}).start({ components }), {
      code: 'LEAVEN_DATASOURCE_BEAN_INVALID',
      action: /openDataSource/,
    })
  }
})

t.test('a USE that is put together while a file runs stops it', needs.mysql, async (t) => {
  const [target, live] = [await databaseFor(t, 'mysql'), await databaseFor(t, 'mysql')]
  await live.query(CREATE)
  const text = `set @s = 'use ${live.name}'; prepare s from @s; execute s; ${logs('a')}`
  // MySQL itself refuses to prepare it, and MariaDB does not.
  await t.rejects(site(t, target, inFolder({ 1: text })).start(), {
    code: 'LEAVEN_MIGRATION_FAILED',
  })
  t.same(await live.query('select * from log'), [])
})

onEachServer(t, 'a row of the history that a file changes is put back', async (t, target) => {
  const change = "update leaven_migrations set state = 'started', checksum = 'x'"
  const hidden = (text) => `concat('${text.replaceAll("'", "''").replace('_', "', '_")}')`
  const { start, rows, write } = site(t, target, inFolder({ 1: CREATE }))
  await start()
  const [first] = await rows()
  write(
    'migrations/2.sql',
    target.dialect === 'mysql'
      ? `set @s = ${hidden(change)}; prepare s from @s; execute s;`
      : `do $$ begin execute ${hidden(change)}; end $$`,
  )
  await start()
  t.same(await statesOf(await start()), ['1 applied', '2 applied'])
  t.same((await rows())[0], first)
})

onEachServer(
  t,
  "a file's text arrives as it reads, whatever encoding it sets",
  async (t, target) => {
    const setting =
      target.dialect === 'mysql' ? '/*!40101 SET NAMES latin1 */' : "SET client_encoding = 'LATIN1'"
    const { start, log } = site(t, target, {
      ...inFolder({
        1: `${setting};${CREATE}${logs('café €')}`,
        2: Buffer.from(`${setting};${logs('é')}`, 'latin1'),
      }),
      'migrations/2.sql.conf': 'encoding=ISO-8859-1',
    })
    await start()
    t.same(await log(), ['café €', 'é'])
  },
)

t.test("an insert_id that a file leaves is not the next file's", needs.mysql, async (t) => {
  const target = await databaseFor(t, 'mysql')
  const next = 'create table a (id int auto_increment primary key); insert into a values (null)'
  await site(t, target, inFolder({ 1: 'set insert_id = 50', 2: next })).start()
  t.same(await target.query('select id from a'), [{ id: 1 }])
})
