import { renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { bean } from 'leaven'
import { DataSource, dataSource, openDataSource } from 'leaven/datasource'
import { database, Migration, Migrations } from 'leaven/orm'
import t from 'tap'
import { databaseFor, needs, onEachDatabase, onEachServer } from '../support/databases.js'
import { fail, signal } from './orm.js'
import { CREATE, logs, site, statesOf } from './site.js'

const migration = (name, up, more) =>
  bean({ provides: Migration, name, create: () => ({ name, up, ...more }) })

onEachDatabase(
  t,
  'files and beans run in name order, before any bean can query',
  async (t, target) => {
    const { start, log } = site(t, target, {
      'migrations/V1__create.sql': CREATE,
      'migrations/V2__common.sql': logs('replaced'),
      [`migrations/${target.dialect}/V2__common.sql`]: `begin;\n-- a;\n${logs('own; ?')}commit;`,
      'migrations/oracle/V3__other.sql': 'nonsense',
      'migrations/V10__last.sql': logs('ten'),
      'migrations/README.md': 'nonsense',
    })
    const early = bean({
      inject: { source: DataSource },
      create: ({ source }) => source.query('select * from log'),
    })
    const third = migration('V3__bean', (db, { dialect }) =>
      db.insertInto('log').values({ step: dialect }).execute(),
    )
    const app = await start({ components: [early, third] })
    t.equal((await app.get(early)).rows.length, 3)
    await start({ components: [third] })
    t.same(await log(), ['own; ?', target.dialect, 'ten'])
    t.same(await statesOf(await start()), [
      'V1__create applied',
      'V2__common applied',
      'V3__bean missing',
      'V10__last applied',
    ])
  },
)

onEachDatabase(t, 'instances that start together apply each exactly once', async (t, target) => {
  const { start, log } = site(t, target, {
    'migrations/1.sql': CREATE,
    'migrations/2.sql': logs('a'),
    'migrations/3.sql': logs('b'),
  })
  await Promise.all([1, 2, 3, 4].map(() => start()))
  t.same(await log(), ['a', 'b'])
})

onEachServer(t, 'the wait for another instance has a limit', async (t, target) => {
  const { start } = site(t, target, {})
  const [running, done] = [signal(), signal()]
  const components = [migration('slow', () => (running.send(), done.received))]
  const first = start({ components })
  await running.received
  const second = start({ components, properties: { 'leaven.migrations.lock-timeout': '100ms' } })
  await t.rejects(second, { code: 'LEAVEN_MIGRATION_LOCKED' })
  done.send()
  t.same(await statesOf(await first), ['slow applied'])
})

onEachDatabase(
  t,
  'an applied file may change its line ends, and nothing else',
  async (t, target) => {
    const { root, start, write, log } = site(t, target, { 'migrations/1.sql': CREATE + logs('a') })
    await start()
    write('migrations/1.sql', `\uFEFF${CREATE}${logs('a')}`.replaceAll('\n', '\r\n').trimEnd())
    await start()

    renameSync(join(root, 'migrations/1.sql'), join(root, 'migrations/01.sql'))
    await t.rejects(start(), {
      code: 'LEAVEN_MIGRATION_CHANGED',
      message: /'01'.* under the name '1'/,
    })
    rmSync(join(root, 'migrations/01.sql'))

    write('migrations/1.sql', '')
    await t.rejects(start(), { code: 'LEAVEN_MIGRATION_CHANGED' }, 'emptying it is an edit')
    write('migrations/1.sql', CREATE + logs('b'))
    write('migrations/2.sql', logs('c'))
    const error = await start().catch((thrown) => thrown)
    t.match(error, { code: 'LEAVEN_MIGRATION_CHANGED', message: /'1' was edited/ })
    t.same(await log(), ['a'])
    await target.query(/update .*/.exec(error.action)[0])
    await start()
    t.same(await log(), ['a', 'c'], "the error's remedy works")
  },
)

onEachDatabase(
  t,
  'a failed migration says what it left behind, and what to do',
  async (t, target) => {
    const { start, write, log } = site(t, target, {
      'migrations/1.sql': CREATE,
      'migrations/2.sql': `${logs('a')}\nnonsense;`,
    })
    const clean = { code: 'LEAVEN_MIGRATION_FAILED', message: /Nothing of it is in the database/ }
    await t.rejects(start(), {
      ...clean,
      message: /'2' failed at migrations.2\.sql:3: [^]*Nothing of it/,
    })
    t.same(await log(), [])
    write('migrations/2.sql', CREATE)
    await t.rejects(start(), clean)

    write('migrations/2.sql', 'create table extra (n integer);\nnonsense;')
    const error = await start().catch((thrown) => thrown)
    write('migrations/2.sql', 'create table extra (n integer);')
    if (target.dialect === 'mysql') {
      t.match(error.message, /partly applied.* 1 of its statements/)
      await t.rejects(start(), { message: /did not finish/, action: error.action })
      await target.query('drop table extra')
      await target.query(/delete from .*/.exec(error.action)[0])
    } else t.match(error, clean)
    t.same(await statesOf(await start()), ['1 applied', '2 applied'])

    const failing = migration('3', (db) =>
      db.insertInto('log').values({ step: 'a' }).execute().then(fail),
    )
    await t.rejects(start({ components: [failing] }), { message: /Changed my mind\nNothing of it/ })
    t.same(await log(), [])
  },
)

onEachDatabase(t, 'the table of migrations is in format 1', async (t, target) => {
  const { start, log } = site(t, target, { 'migrations/001_log.sql': CREATE })
  await start({ components: [migration('002_bean', () => {})] })
  const rows = await target.query('select * from leaven_migrations order by name')
  for (const row of rows) t.match(row.started_at, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/)
  const checksum = '076fc1134c6b2db5f5577532b5cf2ded131bcf3bf5a7d3e1588123b2678672c9'
  t.strictSame(
    rows.map((row) => ({ ...row, started_at: '' })),
    [
      { name: '001_log', format: 1, checksum, state: 'applied', started_at: '' },
      { name: '002_bean', format: 1, checksum: null, state: 'applied', started_at: '' },
    ],
  )

  await target.query(
    "insert into leaven_migrations values ('003_old', 1, null, 'applied', '2025-01-02T03:04:05.678Z')",
  )
  const app = await start({ components: [migration('003_old', fail)] })
  t.same((await (await app.get(Migrations)).status()).at(-1), {
    dataSource: 'default',
    name: '003_old',
    state: 'applied',
    appliedAt: new Date('2025-01-02T03:04:05.678Z'),
  })
  await target.query("update leaven_migrations set format = 2 where name = '003_old'")
  await t.rejects(start(), { code: 'LEAVEN_MIGRATION_FORMAT_UNKNOWN' })
  t.same(await log(), [])
})

onEachDatabase(
  t,
  'with at-startup off, the Migrations bean reports and applies',
  async (t, target) => {
    const { start } = site(t, target, { 'migrations/1.sql': CREATE })
    const app = await start({ properties: { 'leaven.migrations.at-startup': false } })
    t.same(await statesOf(app), ['1 pending'])
    await t.rejects(target.query('select * from leaven_migrations'))
    const migrations = await app.get(Migrations)
    t.match(await migrations.up(), [{ name: '1', state: 'applied', appliedAt: Date }])
    t.same(await migrations.up(), [])
  },
)

const ROUTINES = {
  sqlite:
    "create trigger copy after insert on log begin\n insert into copies values (case when 1 then 'a;' end);\n insert into copies values ('b'); end;",
  mysql:
    "create trigger copy after insert on log for each row begin\n if 1 then insert into copies values ('a;'); end if;\n insert into copies values ('b'); end;\ndelimiter //\ncreate procedure idle() begin do 0; end//\ndelimiter ;\n",
  postgres:
    "create function copy() returns trigger language plpgsql as $$ begin insert into copies values ('a;'), ('b'); return new; end $$;\ncreate trigger copy after insert on log for each row execute function copy();\ncreate rule quiet as on delete to log do instead (select 1; notify log);",
}

onEachDatabase(t, 'the body of a trigger is one statement', async (t, target) => {
  const script = `${CREATE}create table copies (step varchar(9));\n${ROUTINES[target.dialect]}/* ; */${logs('x')}`
  await site(t, target, { 'migrations/1.sql': script }).start()
  t.same(await target.query('select step from copies'), [{ step: 'a;' }, { step: 'b' }])
})

t.test(
  'a file may opt out of the transaction, or clear the search path',
  needs.postgres,
  async (t) => {
    const { start } = site(t, await databaseFor(t, 'postgres'), {
      'migrations/1.sql': CREATE,
      'migrations/2.sql':
        '-- leaven:no-transaction\ncreate index concurrently steps on log (step);',
      'migrations/3.sql': "select set_config('search_path', '', false);",
    })
    const [app] = await Promise.all([start(), start()])
    t.same(await statesOf(app), ['1 applied', '2 applied', '3 applied'])
    t.same(await (await app.get(database())).selectFrom('log').selectAll().execute(), [])
  },
)

t.test("rebuilding an SQLite table keeps its children's rows, and foreign keys hold", async (t) => {
  const target = await databaseFor(t, 'sqlite')
  const { start, write } = site(t, target, {
    'migrations/1.sql': `create table a (id integer primary key); create table b (a integer references a on delete cascade);
      insert into a values (1); insert into b values (1);`,
    'migrations/2.sql': `create table c (id integer primary key, more text); insert into c select id, '' from a;
      drop table a; alter table c rename to a;`,
  })
  const source = await (await start()).get(DataSource)
  t.same(await target.query('select * from b'), [{ a: 1 }])
  await t.rejects(source.query('insert into b values (2)'), {
    code: 'LEAVEN_FOREIGN_KEY_VIOLATION',
  })
  write('migrations/3.sql', 'insert into b values (2)')
  await t.rejects(start(), { message: /a row of 'b' refers to no row of 'a'/ })
})

t.test("named data sources and the application's own are migrated too", async (t) => {
  const memory = 'sqlite::memory:'
  const { start } = site(
    t,
    {},
    { 'migrations/1.sql': CREATE, 'reports/1.sql': 'create table totals (n integer)' },
  )
  const app = await start({
    components: [
      bean({
        provides: DataSource,
        create: () => openDataSource({ url: memory }),
        destroy: (it) => it.close(),
      }),
      migration('2', (db) => db.schema.createTable('common').addColumn('n', 'integer').execute()),
      migration('3', (db) => db.schema.createTable('special').addColumn('n', 'integer').execute(), {
        dataSource: 'reports',
      }),
    ],
    properties: {
      'leaven.datasource.named': {
        reports: { url: memory },
        tenant: { url: memory },
        legacy: { url: memory },
      },
      'leaven.migrations.named': { reports: 'reports', tenant: 'migrations' },
    },
  })
  const tables = async (name) => {
    const { rows } = await (
      await app.get(dataSource(name))
    ).query("select name from sqlite_master where name not like '%leaven%'")
    return rows.map((row) => row.name)
  }
  t.same(await Promise.all(['default', 'reports', 'tenant', 'legacy'].map(tables)), [
    ['log', 'common'],
    ['totals', 'special'],
    ['log', 'common'],
    [],
  ])
})

t.test('migrations that cannot be right are refused', async (t) => {
  const { start, write } = site(t, await databaseFor(t, 'sqlite'), { 'migrations/1.sql': CREATE })
  const refused = (message, options) =>
    t.rejects(start(options), { code: 'LEAVEN_MIGRATION_INVALID', message })
  await refused(/Two migrations are named '1'/, { components: [migration('1', fail)] })
  await refused(/'up' function/, { components: [migration('2')] })
  await refused(/'typo', which does not exist/, {
    components: [migration('2', fail, { dataSource: 'typo' })],
  })
  await refused(/elsewhere does not exist/, {
    properties: { 'leaven.migrations.location': 'elsewhere' },
  })
  write('migrations/2.sql', Buffer.from(logs('café'), 'latin1'))
  await refused(/2\.sql cannot be read/)
})
