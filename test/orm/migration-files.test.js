import { rmSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { bean } from 'leaven'
import { Migration } from 'leaven/orm'
import t from 'tap'
import { databaseFor, needs, onEachDatabase } from '../support/databases.js'
import { CREATE, inFolder, logs, site, statesOf, warningsOf } from './site.js'

const DROP = 'drop table log;\n'
const embedded = async (t, files) => site(t, await databaseFor(t, 'sqlite'), files)

onEachDatabase(t, 'a file that undoes a migration never runs', async (t, target) => {
  const { start, log } = site(
    t,
    target,
    inFolder({
      '1_log.up': CREATE,
      '1_log.down': DROP,
      '2_a': logs('2'),
      '2_a.undo': DROP,
      '2_a.ROLLBACK': DROP,
      [`${target.dialect}/2_a.Down`]: DROP,
      '003.do.a': logs('3'),
      '003.undo.a': DROP,
      '4_markdown': logs('4'),
      '5_undo_log': logs('5'),
      '6_scale_down': logs('6'),
      '7-a-up': logs('7'),
      '7-a-down': Buffer.from([0xff]),
      '7_up_b': 'select 1',
      '7_down_b': DROP,
      '2_a.down.sqlite': DROP,
      UK_rates: logs('UK'),
      V8__a: logs('8'),
      U8__a: DROP,
      'u9.1__alone': DROP,
    }),
  )
  const app = await start()
  t.same(await log(), ['2', '3', '4', '5', '6', '7', 'UK', '8'])
  t.equal((await statesOf(app)).length, 10)
  t.match(warningsOf(app), { length: 1, 0: /u9\.1__alone\.sql. By its name it undoes/ })
})

onEachDatabase(t, 'a section that undoes a migration never runs', async (t, target) => {
  const markers = [
    ['-- migrate:up', '-- migrate:down transaction:false'],
    ['--migrate:up', '--MIGRATE:DOWN'],
    ['-- +goose Up\n-- +goose StatementBegin', '-- +goose StatementEnd\n  -- +goose down'],
    ['-- +migrate Up', '-- +migrate Down notransaction'],
    ['-- Up Migration', '-- Down Migration for the log'],
    ['', '-- Down Migration'],
    ['-- Up', '-- Down'],
    ['# --- !Ups', '# --- !Downs'],
    ['', '-- //@UNDO'],
    ['', '---- create above / drop below ----'],
    ['-- Up Migration', '-- Down Migration'],
  ]
  const files = markers.map(([up, down], at) => [
    `2_${at}`,
    `${up}\ninsert into log values ('${at}')${at >= 4 && at <= 6 ? ';' : ''}\n${down}\n${DROP}`.replaceAll(
      '\n',
      at % 2 ? '\r\n' : '\n',
    ),
  ])
  const { start, log } = site(
    t,
    target,
    inFolder({
      1: CREATE,
      ...Object.fromEntries(files),
      3: `-- +migrate Down\n${DROP}-- +migrate Up\n${logs('up')}`,
      4: `-- Down migration is not needed\n/*\n-- migrate:down\n*/ -- see -- +goose Down\ninsert into log\n-- down\nvalues ('\n-- migrate:down\n');`,
    }),
  )
  const { logs: lines } = await start()
  t.same(await log(), [...markers.keys(), 'up', '\n-- migrate:down\n'].map(String))
  t.equal(
    lines.filter(({ msg }) => /Skipping .* the section at/.test(msg)).length,
    markers.length + 1,
  )
})

onEachDatabase(t, 'a remark that looks like a marker leaves nothing out', async (t, target) => {
  const { start, log } = site(
    t,
    target,
    inFolder({
      1: CREATE + logs('gone') + logs('1'),
      2: `-- migrate:up\ndelete from log\n  -- down\n  where step = 'gone';\n-- down\n${logs('2')}-- migrate:down\n${DROP}`,
      3: `-- +goose Up\n-- Down migration is not possible\n${logs('3')}`,
      4: `-- Up migration for books\n-- Down migration: see 4.down.sql\n${logs('4')}`,
      5: "-- Up Migration\ninsert into log values\n -- up\n ('5')\n -- down\n ,('6');",
    }),
  )
  await start()
  t.same((await log()).sort(), ['1', '2', '3', '4', '5', '6'])
})

t.test("Flyway's files run in its order, and other names in theirs", async (t) => {
  const order =
    '1.10_a 1_b Setup V1__a V1.1__b V1_2__c V1.10 V02__d V10__e setup R__a_b R__aB R__v10 R__v9'.split(
      ' ',
    )
  const { start, log } = await embedded(
    t,
    inFolder({ 0: CREATE, ...Object.fromEntries(order.map((name) => [name, logs(name)])) }),
  )
  const app = await start()
  t.same(await log(), order)
  t.same(
    await statesOf(app),
    ['0', ...order].map((name) => `${name} applied`),
  )
})

onEachDatabase(t, 'a repeatable file runs again when it has changed', async (t, target) => {
  const { start, write, log, rows } = site(
    t,
    target,
    inFolder({ V1__log: CREATE, R__seed: logs('a') }),
  )
  await start()
  const before = await rows()
  write('migrations/R__seed.sql', 'create view broken as nonsense')
  await t.rejects(start(), { message: /Nothing of it is in the database/ })
  t.same(await rows(), before)

  write('migrations/R__seed.sql', logs('b'))
  write('migrations/V2__more.sql', logs('2'))
  const idle = await start({ properties: { 'leaven.migrations.at-startup': false } })
  t.same(await statesOf(idle), ['V1__log applied', 'V2__more pending', 'R__seed pending'])
  await Promise.all([start(), start()])
  t.same(await log(), ['a', '2', 'b'])
})

t.test("Flyway's callbacks are named in a warning, and get no row", async (t) => {
  const callbacks = [
    'afterMigrate',
    'afterMigrateError',
    'afterUndo__x',
    'beforeClean',
    'beforeEachMigrateStatement',
    'createSchema',
  ]
  const { start } = await embedded(
    t,
    inFolder({
      V1__log: CREATE,
      afterMigrateUsers: 'select 1',
      ...Object.fromEntries(callbacks.map((name) => [name, DROP])),
    }),
  )
  await start()
  const app = await start()
  t.same(await statesOf(app), ['V1__log applied', 'afterMigrateUsers applied'])
  for (const name of callbacks) t.match(warningsOf(app)[0], `${name}.sql`)
})

t.test("Flyway's latest B file stands for the versions before it, on a new database", async (t) => {
  const early = { V1__log: CREATE + logs('V1') }
  const later = {
    V2__a: logs('V2'),
    B1__old: DROP,
    B2__all: CREATE + logs('B2'),
    V3__b: logs('V3'),
  }
  const fresh = await embedded(t, inFolder({ ...early, ...later }))
  await fresh.start()
  t.same(await statesOf(await fresh.start()), ['B2__all applied', 'V3__b applied'])
  t.same(await fresh.log(), ['B2', 'V3'])

  const used = await embedded(t, inFolder(early))
  await used.start()
  for (const [path, text] of Object.entries(inFolder(later))) used.write(path, text)
  await used.start()
  t.same(await used.log(), ['V1', 'V2', 'V3'])

  for (const name of ['V1__log', 'V2__a', 'V3__b'])
    rmSync(join(used.root, `migrations/${name}.sql`))
  await used.start()
  t.same(await used.log(), ['V1', 'V2', 'V3'], 'nor does it run once they are gone')
})

t.test(
  "Flyway's placeholders get their values, and one without is never passed over",
  async (t) => {
    const { start, write, log } = await embedded(
      t,
      inFolder({ 1: CREATE + logs('${a}'), V1__text: logs('${a}') }),
    )
    t.match(warningsOf(await start()), {
      length: 1,
      0: /V1__text\.sql:1 has the placeholder \$\{a\}/,
    })

    write(
      'migrations/V2__table.sql',
      "insert into ${flyway:defaultSchema}.${logTable} values ('${App_User}'); -- ${none}",
    )
    await t.rejects(start(), { code: 'LEAVEN_MIGRATION_REFUSED', action: /placeholders\.logTable/ })
    const properties = { 'spring.flyway.placeholders.logTable': 'log' }
    await t.rejects(start({ properties }), { message: /\$\{App_User\} has no value/ })

    write('migrations/V3__off.sql', Buffer.from(logs('é${logTable}'), 'latin1'))
    write(
      'migrations/V3__off.sql.conf',
      '# As written\r\nplaceholderReplacement = false\r\nencoding=ISO-8859-1',
    )
    const app = await start({ properties, env: { LEAVEN_MIGRATIONS_PLACEHOLDERS_APP_USER: '$&' } })
    t.same(await log(), ['${a}', '${a}', '$&', 'é${logTable}'])
    t.same(warningsOf(app), [])
  },
)

t.test('each tool has its way to do without a transaction', needs.postgres, async (t) => {
  const index = (name) => `create index concurrently ${name} on log (step);\n`
  const { start, write, log } = site(t, await databaseFor(t, 'postgres'), {
    ...inFolder({
      1: `${CREATE}create type mood as enum ('sad');`,
      2: `-- +goose NO TRANSACTION\n-- +goose Up\n${index('a')}${logs('goose')}`,
      3: `-- migrate:up transaction:false\n${index('b')}${logs('dbmate')}`,
      4: `-- +migrate Up notransaction\n${index('c')}${logs('sql-migrate')}`,
      5: `-- leaven:no-transaction\r\n${index('d')}begin;${logs('no')}rollback;begin;${logs('own')}`,
      6: `set lock_timeout = '5s';${index('e')}`,
      7: "begin; alter type mood add value 'glad'; commit; insert into log values ('glad'::mood);",
      8: index('f') + logs('flyway'),
    }),
    'migrations/8.sql.conf': 'executeInTransaction=false',
  })
  await start()
  write('migrations/9.sql', index('g') + logs('\n-- leaven:no-transaction\n'))
  await t.rejects(start(), { code: 'LEAVEN_MIGRATION_REFUSED', action: /no-transaction/ })
  t.same(await log(), ['goose', 'dbmate', 'sql-migrate', 'own', 'glad', 'flyway'])
})

onEachDatabase(
  t,
  'a literal keeps its line ends, in any encoding with a mark',
  async (t, target) => {
    const wide = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')
    const { start, log } = site(
      t,
      target,
      inFolder({
        1: `${CREATE}insert into log -- a remark\rvalues ('a\r\nb\rc');\r\n`,
        2: wide(logs('é€')),
        3: wide(logs('ü')).swap16(),
      }),
    )
    await start()
    await start()
    t.same(await log(), ['a\r\nb\rc', 'é€', 'ü'])
  },
)

t.test('a file that cannot run as it is meant stops start-up before any has run', async (t) => {
  const { root, start, write, log } = await embedded(t, inFolder({ V1__log: CREATE }))
  const refused = [
    [Buffer.from(logs('a'), 'utf16le'), /UTF-16/],
    [Buffer.from(logs('é'), 'utf16le').swap16(), /UTF-16/],
    [`${logs('a')}select 1\0, 2;`, /:2 is refused: it has a NUL/],
    [`${logs('a')}/* ${DROP}`, /:2 is refused: a quote or a comment/],
    [`${logs('a')}-- Down migration below\n${DROP}`, /'-- Down migration below' may begin/],
    [`-- up\n${logs('a')}-- down\n${logs('b')}`, /:3 is refused: '-- down' may begin/],
    [`-- Down Migration (undo)\n${DROP}-- Up Migration\n${logs('a')}`, /:1 .* may begin/],
    [`-- Down Migration (do not run)\n${DROP}-- Up Migration\n${logs('a')}`, /:1 .* may begin/],
    [`-- +goose Up\n${logs('a')}-- Down Migration\n${DROP}`, /:3 .* may begin/],
    ["-- Up Migration\ndelete from log\n-- Down Migration\nwhere step = 'a'", /:3 .* may begin/],
    [`select 1; -- migrate:down\n${DROP}`, /'-- migrate:down' may begin/],
    [`${DROP}-- +migrate Up\n`, /comes before '-- \+migrate Up'/],
    ['-- +goose Up\n-- +goose ENVSUB ON\n', /ENVSUB ON' asks for environment/],
    ['-- ${flyway:timestamp}', /not \$\{flyway:timestamp\}/],
    ['.read other.sql', /'\.read' is a command/],
    ["create user app password '${secret}'", /\$\{secret\} has no value/],
    ['vacuum', /cannot vacuum/],
  ]
  for (const [text, message] of refused) {
    write('migrations/V2__bad.sql', text)
    await t.rejects(start(), { code: /^LEAVEN_MIGRATION_/, message })
  }
  write('migrations/V2__bad.sql.conf', 'shouldExecute=${env}==test')
  await t.rejects(start(), { message: /'shouldExecute' in migrations.V2__bad\.sql\.conf/ })
  truncateSync(join(root, 'migrations/V2__bad.sql'), 600 * 1024 * 1024)
  await t.rejects(start(), { message: /V2__bad\.sql is too large: its size is 600 MB/ })
  await t.rejects(log(), /no such table/)
})

t.test('a no-break space outside quotes is named in a warning', async (t) => {
  const { start } = await embedded(
    t,
    inFolder({ 1: `${CREATE}select /*\xA0*/ '\xA0';\ncreate table a (id\xA0integer)` }),
  )
  t.match(warningsOf(await start()), { length: 1, 0: /1\.sql:3 has a no-break/ })
})

t.test('a file of tens of megabytes is applied', async (t) => {
  const target = await databaseFor(t, 'sqlite')
  await site(t, target, inFolder({ 1: CREATE + logs("a''".repeat(100_000)).repeat(70) })).start()
  t.same(await target.query('select sum(length(step)) as n from log'), [{ n: 14_000_000 }])
})

t.test('whatever looks like a migration and is not applied is named in a warning', async (t) => {
  const overlooked = [
    'migrations/20250105_init/migration.sql',
    'migrations/2025/01/V1__a.sql',
    'migrations/sqlite/old/1.sql',
    'migrations/5_books.ts',
    'migrations/6_books.js',
    'migrations/7_books.go',
    'migrations/8_books.sql.txt',
    'src/migrations/1.sql',
    'db/migration/V1__a.sql',
    'db/migrate/1.sql',
    'sql/V1__a.sql',
    'src/main/resources/db/changelog/1.sql',
    'prisma/migrations/1_init/migration.sql',
  ]
  const { start } = await embedded(t, Object.fromEntries(overlooked.map((path) => [path, CREATE])))
  const app = await start()
  for (const path of overlooked) t.match(warningsOf(app).join('\n'), path)
  t.same(await statesOf(app), [])
})

t.test('what is in its place gets no warning', async (t) => {
  const fine = [
    'migrations/README.md',
    'migrations/.gitkeep',
    'sql/top-sellers.sql',
    'migrations/migration_lock.toml',
    'migrations/postgres/1.sql',
    'migrations/h2/1.sql',
    'migrations/2-bean.ts',
    'migrations/reports/1.sql',
    'migrations/seeds/data.sql',
    'src/migrations/1.migration.ts',
  ]
  const { start } = await embedded(t, Object.fromEntries(fine.map((path) => [path, 'select 1'])))
  const app = await start({
    components: [bean({ provides: Migration, create: () => ({ name: '2_bean', up() {} }) })],
    properties: {
      'leaven.datasource.named.reports.url': 'sqlite::memory:',
      'leaven.migrations.named.reports': 'migrations/reports',
      'leaven.sql.init.data-locations': 'migrations/seeds/data.sql',
    },
  })
  t.same(warningsOf(app), [])
})

t.test('subfolders are applied on request, without what undoes them', async (t) => {
  const { start, write, log } = await embedded(
    t,
    inFolder({
      '1_init/migration': CREATE,
      '1_init/down': DROP,
      '1_init/migration_down': DROP,
      '1_init/down-migration': DROP,
      '1_init/migration.down': DROP,
      '2_more/migration.down': DROP,
      '2_more/up': logs('2'),
      '2025/V3__a': logs('3'),
      'rollback/V3__a': DROP,
      'postgres/V4__other': DROP,
    }),
  )
  const properties = { 'leaven.migrations.subfolders': true }
  const app = await start({ properties })
  t.same(await statesOf(app), ['1_init applied', '2_more applied', 'V3__a applied'])
  t.same([await log(), warningsOf(app)], [['2', '3'], []])
  write('migrations/V3__a.sql', logs('again'))
  await t.rejects(start({ properties }), { message: "Two migrations are named 'V3__a'" })
})

t.test('a file that only the one beside it keeps from running is named in a warning', async (t) => {
  const { start, log } = await embedded(
    t,
    inFolder({
      '1_init/migration': CREATE,
      '1_init/seed': DROP,
      '4_scale': logs('4'),
      '4_scale_down': DROP,
    }),
  )
  const app = await start({ properties: { 'leaven.migrations.subfolders': true } })
  t.match(warningsOf(app), { length: 2, 0: /1_init.seed\.sql/, 1: /4_scale_down\.sql/ })
  t.same(await log(), ['4'])
})

onEachDatabase(t, "a failure does not print a placeholder's value", async (t, target) => {
  const { start, write } = site(t, target, inFolder({ V1__log: CREATE }))
  const properties = { 'leaven.migrations.placeholders.secret': `Hunter2-${'Xyzzy'.repeat(30)}` }
  for (const text of ['select 1 a ${secret}', "select 1 a '${secret}'", 'select ${secret}']) {
    write('migrations/V2__bad.sql', text)
    const error = await start({ properties }).catch((thrown) => thrown)
    t.match(error.message, /failed at migrations.V2__bad\.sql:1: .*\*\*\*/)
    t.notMatch(inspect(error, { depth: null }), /hunter2|xyzzy/i)
  }
})

t.test('on MySQL, a placeholder in double quotes is in a literal', needs.mysql, async (t) => {
  const files = inFolder({ V1__log: CREATE + 'insert into log values ("Hello ${name}")' })
  const { start, log } = site(t, await databaseFor(t, 'mysql'), files)
  t.match(warningsOf(await start()), { length: 1, 0: /\$\{name\}, which has no value/ })
  t.same(await log(), ['Hello ${name}'])
})

t.test("a routine's body on MySQL may be any compound statement", needs.mysql, async (t) => {
  const then = (step) => `if 1 then ${logs(step)} end if;`
  const routines = [
    `create procedure a() ${then('a')} call a();`,
    `create procedure b(n int) comment 'x' while n > 0 do ${logs('b')} set n = 0; end while; call b(1);`,
    `create procedure c() begin declare continue handler for sqlexception ${then('c')} signal sqlstate '45000'; end; call c();`,
    `create function d() returns char(1) character set utf8mb4 deterministic case when 1 then return 'd'; end case;
      insert into log values (d());`,
    `create procedure e() insert into log select if(1, 'e', repeat('x', 2)); call e();`,
    `create procedure if not exists f() drop table if exists z; ${logs('f')}`,
    `-- +goose Up\n-- +goose StatementBegin
      create procedure g() \`a b\`: begin if case when 1 then 2. end then begin ${logs('g')} end; end if; end;
      -- +goose StatementEnd\n-- +goose StatementBegin\ncall g(); ${logs('h')}-- +goose StatementEnd`,
  ]
  const files = inFolder({
    0: CREATE,
    ...Object.fromEntries(routines.map((text, at) => [at + 1, text])),
  })
  const { start, log } = site(t, await databaseFor(t, 'mysql'), files)
  await start()
  t.same(await log(), 'abcdefgh'.split(''))
})
