import { bean } from 'leaven'
import { Migration, Migrations } from 'leaven/orm'
import t from 'tap'
import { databaseFor, needs, onEachDatabase } from '../support/databases.js'
import { fail } from './orm.js'
import { CREATE, inFolder, logs, site, statesOf, warningsOf } from './site.js'

const IDLE = { properties: { 'leaven.migrations.at-startup': false } }
const UNCLEAR = { code: 'LEAVEN_MIGRATION_HISTORY_UNCLEAR', action: /leaven migrate baseline/ }
const logging = (names, head = '') =>
  inFolder(Object.fromEntries(names.map((name) => [name, head + logs(name)])))

/** Each row is its version, type, script, checksum and success. */
async function flywayHistory(target, rows) {
  await target.query(CREATE)
  await target.query(`create table flyway_schema_history (installed_rank int primary key, version varchar(50),
    type varchar(20), script varchar(1000), checksum int, success boolean not null)`)
  const values = rows.map(() => '(?, ?, ?, ?, ?, ?)').join(', ')
  const parameters = rows.flatMap(
    ([version, type, script, checksum = null, success = true], rank) => [
      rank,
      version,
      type,
      script,
      checksum,
      success,
    ],
  )
  await target.query(`insert into flyway_schema_history values ${values}`, parameters)
}

onEachDatabase(t, 'what Flyway has applied does not run again', async (t, target) => {
  await flywayHistory(target, [
    [null, 'SCHEMA', '"shop"'],
    ['2', 'BASELINE', '<< Flyway Baseline >>'],
    ['2.1', 'SQL', 'mysql/V2_1__a.sql', 7],
    ['3', 'JDBC', 'db.migration.V3__Bean'],
    ['4', 'SQL', 'V4__undone.sql'],
    ['4', 'UNDO_SQL', 'U4__undone.sql'],
    ['5', 'SQL', 'V5__redone.sql'],
    ['5', 'UNDO_SQL', 'U5__redone.sql'],
    ['5', 'SQL', 'V5__redone.sql'],
    ['6', 'SQL', 'V6__deleted.sql'],
    ['6', 'DELETE', 'V6__deleted.sql'],
    ['7', 'SQL', 'V7__failed.sql', null, false],
    // The CRC-32 of "123456789" is the algorithm's published check value.
    [null, 'SQL', 'R__same.sql', 0xcbf43926 | 0],
    [null, 'SQL', 'R__changed.sql', 7],
  ])
  const { start, log } = site(t, target, {
    ...logging([
      'V1__a',
      'V1.9__a',
      'V2.0__a',
      'V2_1__a',
      'V4__undone',
      'V5__redone',
      'V6__deleted',
      'V7__failed',
      'V10__new',
      'B10__all',
      'R__changed',
    ]),
    ...inFolder({ R__same: '\uFEFF1234\r\n56789\n' }),
  })
  const components = [bean({ provides: Migration, create: () => ({ name: 'V3__Bean', up: fail }) })]
  t.match((await statesOf(await start({ ...IDLE, components }))).slice(4, 6), [
    'V3__Bean applied',
    'V4__undone pending',
  ])
  const apps = await Promise.all([start({ components }), start({ components })])
  t.same(await log(), ['V4__undone', 'V6__deleted', 'V7__failed', 'V10__new', 'R__changed'])
  t.match(apps.flatMap(warningsOf), {
    length: 1,
    0: /V2_1__a\.sql differs from what flyway_schema_history lists/,
  })

  await target.query('drop table flyway_schema_history')
  t.same(
    (await statesOf(await start({ components }))).filter((it) => !it.endsWith(' applied')),
    [],
  )
  t.equal((await log()).length, 5)
})

onEachDatabase(
  t,
  'a migration that another tool may have left half done is not run again',
  async (t, target) => {
    await flywayHistory(target, [
      ['1', 'SQL', 'V1__a.sql'],
      ['2', 'SQL', 'V2__b.sql', null, false],
    ])
    const half = `${logs('b')}create table b (n int);`
    const { start, log, rows } = site(t, target, {
      ...logging(['V1__a', 'V3__c']),
      ...inFolder({ V2__b: half }),
    })
    if (target.dialect !== 'mysql') {
      await start()
      return t.same(await log(), ['b', 'V3__c'], 'this database has rolled it back')
    }
    await t.rejects(start(), {
      ...UNCLEAR,
      message: /flyway_schema_history says that 'V2__b' failed/,
    })
    await t.rejects(rows())
    await (await (await start(IDLE)).get(Migrations)).baseline('V2__b')
    await start()
    t.same(await log(), ['V3__c'])
  },
)

const TOOLS = {
  'golang-migrate': {
    table: 'schema_migrations (version bigint, dirty boolean)',
    rows: '(2, false)',
    files: logging(['001_a.up', '002_b.up', '002_b.down', '003_c.up']),
  },
  dbmate: {
    table: 'schema_migrations (version varchar(128))',
    rows: "('001'), ('004')",
    files: logging(['001_a', '003_c', '004_d'], '-- migrate:up\n'),
  },
  goose: {
    table: 'goose_db_version (id int, version_id bigint, is_applied boolean)',
    rows: '(1, 0, true), (2, 1, true), (4, 3, false), (3, 3, true)',
    files: { ...logging(['001_a'], '-- +goose Up\n'), ...logging(['003_c']) },
  },
  'sql-migrate': {
    table: 'gorp_migrations (id varchar(255))',
    rows: "('001_a.sql')",
    files: logging(['001_a', '003_c'], '-- +migrate Up\n'),
  },
  Prisma: {
    table:
      '_prisma_migrations (migration_name text, finished_at timestamp null, rolled_back_at timestamp null)',
    rows: "('001_a', current_timestamp, null), ('003_c', null, current_timestamp)",
    files: logging(['001_a/migration', '003_c/migration']),
  },
  Liquibase: {
    table: 'databasechangelog (id text, filename text)',
    rows: "('1', 'db/001_a.sql'), ('b', 'db/001_a.sql')",
    files: logging(['001_a', '003_c'], '--changeset ann:1\n-- changeset ann:b runOnChange:true\n'),
  },
  Kysely: {
    table: 'kysely_migration (name varchar(255))',
    rows: "('first')",
    files: logging(['first', '003_c']),
  },
  'a home-made tool': {
    table: 'schema_migrations (filename text, ran_at text)',
    rows: "('db/001_a.sql', 'once')",
    files: logging(['001_a', '003_c']),
  },
  sqlx: {
    table: '_sqlx_migrations (version bigint, success boolean)',
    rows: '(1, true)',
    files: logging(['001_a', '003_c']),
  },
  Postgrator: {
    table: 'schemaversion (version bigint, md5 text)',
    rows: "(0, null), (1, 'a')",
    files: logging(['001.do.a', '003.do.c']),
  },
}

async function fill(target, { table, rows }) {
  await target.query(`create table ${table}`)
  await target.query(`insert into ${table.split(' ')[0]} values ${rows}`)
}

onEachDatabase(t, "what other tools' tables list does not run again", async (t, target) => {
  await target.query(CREATE)
  for (const [name, tool] of Object.entries(TOOLS)) {
    await fill(target, tool)
    const { start, log } = site(t, target, tool.files)
    await (await start({ properties: { 'leaven.migrations.subfolders': true } })).close()
    t.match(await log(), { length: 1, 0: /^003/ }, name)
    for (const table of ['leaven_migrations', tool.table.split(' ')[0]])
      await target.query(`drop table ${table}`)
    await target.query('delete from log')
  }
})

async function embeddedWith(t, tool) {
  const target = await databaseFor(t, 'sqlite')
  await target.query(CREATE)
  await fill(target, tool)
  return site(t, target, tool.files)
}

const DOUBTS = [
  { ...TOOLS['golang-migrate'], rows: '(2, true)' },
  { ...TOOLS.Prisma, rows: "('001_a', null, null)", files: logging(['001_a']) },
  { ...TOOLS.goose, files: logging(['001_new']) },
  {
    table: 'flyway_schema_history (version, script, success)',
    rows: "('1', 'V1__old.sql', 1)",
    files: logging(['V1__new']),
  },
  {
    table: 'flyway_schema_history (version, script, checksum, success)',
    rows: `('1', 'V1__old.sql', ${0xcbf43926 | 0}, 1)`,
    files: inFolder({ renamed: '123456789' }),
  },
  {
    table: 'databasechangelog (id, filename)',
    rows: "('1', 'db/1_a.sql')",
    files: logging(['1_a'], '--changeset ann:1\nselect 1;\n--changeset ann:2\n'),
  },
]

t.test('a history that leaves doubt stops the first start, until adopting is off', async (t) => {
  for (const tool of DOUBTS) {
    const { start, log } = await embeddedWith(t, tool)
    await t.rejects(start(), { ...UNCLEAR, message: tool.table.split(' ')[0] })
    t.same(await log(), [])
  }
  const { start, log } = await embeddedWith(t, DOUBTS[2])
  await start({ properties: { 'leaven.migrations.adopt': false } })
  t.same(await log(), ['001_new'])
})

t.test(
  "a database that Leaven has migrated is never refused for another tool's table",
  async (t) => {
    const target = await databaseFor(t, 'sqlite')
    const { start, write, log } = site(t, target, inFolder({ 0: CREATE }))
    await start()
    await fill(target, {
      ...DOUBTS[3],
      rows: "('1', 'V1__old.sql', 1), ('2', 'V2__same.sql', 1), ('3', 'V3__failed.sql', 0)",
    })
    await fill(target, { ...DOUBTS[0], rows: '(99, true)' })
    for (const file of Object.entries(logging(['5_a.up', 'V1__new', 'V2__same', 'V3__failed'])))
      write(...file)
    t.match(warningsOf(await start()), { length: 1, 0: /may be 'V1__new'.* its own table/ })
    t.same(await log(), ['5_a.up', 'V1__new', 'V3__failed'])
  },
)

t.test("an application's own table of such a name is not a history", async (t) => {
  for (const table of [
    'schema_migrations (version, note)',
    'migrations (id, name)',
    'schema_version (version, at)',
  ]) {
    const { start, log } = await embeddedWith(t, {
      table,
      rows: "(1, 'birds')",
      files: logging(['1', 'birds']),
    })
    t.same([warningsOf(await start()), await log()], [[], ['1', 'birds']], table)
  }
})

onEachDatabase(
  t,
  'a baseline records the migrations up to one, and runs none',
  async (t, target) => {
    await target.query(CREATE)
    const { start, write, log } = site(
      t,
      target,
      logging(['V1__a', 'V1.1__b', 'U1__a', 'V4__cents', 'V10__c', 'R__view']),
    )
    const migrations = await (await start(IDLE)).get(Migrations)
    for (const name of ['V4', 'U1__a'])
      await t.rejects(migrations.baseline(name), { message: /There is no migration/ })
    t.match(await migrations.baseline('V4__cents'), {
      length: 3,
      2: { name: 'V4__cents', state: 'applied' },
    })
    t.same(await migrations.baseline('migrations/V4__cents.sql'), [])
    await start()
    t.same(await log(), ['V10__c', 'R__view'])
    write('migrations/V1__a.sql', 'select 1')
    await t.rejects(start(), { code: 'LEAVEN_MIGRATION_CHANGED' })
  },
)

t.test('a file that the other tool passed over stops a baseline too', async (t) => {
  const tool = { ...TOOLS['golang-migrate'], files: logging(['002_b.up', 'drop_all']) }
  const { start, log } = await embeddedWith(t, tool)
  const refusal = { code: UNCLEAR.code, message: /never run migrations.drop_all\.sql/ }
  await t.rejects(start(), refusal)
  const migrations = await (await start(IDLE)).get(Migrations)
  await t.rejects(migrations.baseline('002_b.up'), refusal)
  await migrations.baseline('drop_all')
  await start()
  t.same(await log(), [])
})

onEachDatabase(
  t,
  "Flyway's baseline holds on later starts, and in a table of any name",
  async (t, target) => {
    await flywayHistory(target, [['3', 'BASELINE', '<< Flyway Baseline >>']])
    await target.query('alter table flyway_schema_history rename to shop_history')
    const { start, write, log } = site(t, target, logging(['V1__a']))
    const properties = { 'spring.flyway.table': 'shop_history' }
    await start({ properties })
    for (const file of Object.entries(logging(['V2__b', 'V4__c']))) write(...file)
    t.match(warningsOf(await start({ properties })), {
      length: 1,
      0: /'V2__b' is not above the baseline/,
    })
    t.same(await log(), ['V4__c'])
  },
)

t.test("Flyway's history in another schema stops the first start", needs.postgres, async (t) => {
  const target = await databaseFor(t, 'postgres')
  await flywayHistory(target, [['4', 'SQL', 'V4__cents.sql']])
  await target.query('create schema app')
  const { start, log } = site(t, target, logging(['V4__cents']))
  for (const properties of [
    { 'leaven.datasource.url': `${target.url}?currentSchema=app,public` },
    {
      'leaven.datasource.url': `${target.url}?currentSchema=app`,
      'spring.flyway.schemas': 'public,app',
    },
    {
      'leaven.datasource.url': `${target.url}?currentSchema=app`,
      'spring.flyway.default-schema': 'public',
    },
  ])
    await t.rejects(start({ properties }), {
      ...UNCLEAR,
      message: /public\.flyway_schema_history lists 'V4__cents'/,
    })
  t.same(await log(), [])
})

t.test(
  'a history that the current schema has left behind is noticed',
  needs.postgres,
  async (t) => {
    for (const [schema, path] of [['postgres'], ['app', 'app, public'], ['app', 'app']]) {
      const target = await databaseFor(t, 'postgres')
      const move = path ? `alter database ${target.name} set search_path = ${path}` : ''
      const { start } = site(
        t,
        target,
        inFolder({ 1: CREATE + logs('1'), 2: `create schema ${schema}; ${move}` }),
      )
      await start()
      const { code, action } = await start().catch((error) => error)
      t.equal(code, UNCLEAR.code)
      await target.query(/run: (.*)/.exec(action)[1])
      t.same(await statesOf(await start()), ['1 applied', '2 applied'])
      t.same(await target.query('select step from public.log'), [{ step: '1' }])
    }
  },
)

t.test("a tenant's schema gets the migrations that public has too", needs.postgres, async (t) => {
  const target = await databaseFor(t, 'postgres')
  const { start } = site(t, target, inFolder({ 1: CREATE + logs('1') }))
  await start()
  await target.query('create schema tenant')
  await start({
    properties: { 'leaven.datasource.url': `${target.url}?currentSchema=tenant,public` },
  })
  t.same(await target.query('select step from tenant.log'), [{ step: '1' }])
})
