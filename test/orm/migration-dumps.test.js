// Dumps are made by the real programs, of a database that Leaven has migrated.
import { execFileSync } from 'node:child_process'
import t from 'tap'
import { databaseFor, needs } from '../support/databases.js'
import { needsProgram, pathOf } from '../support/programs.js'
import { inFolder, site, statesOf } from './site.js'

const both = (server, program) => ({ skip: server.skip || program.skip })
const dumpWith = (program, args) => execFileSync(pathOf(program), args, { stdio: 'pipe' })
const TEXT = "a'b\\c\t\r\n\v\\u0041 \\N é😀; -- \n\\.\n\\restrict x\n-- migrate:down\n"

t.test(
  'the output of pg_dump applies as it is',
  both(needs.postgres, needsProgram('pg_dump', 'postgresql-client')),
  async (t) => {
    const original = await databaseFor(t, 'postgres')
    await site(
      t,
      original,
      inFolder({
        1: `create table "Books" (id int generated always as identity primary key, title text, cover bytea, tags text[], more jsonb,
        twice int generated always as (id * 2) stored);
      create table lines (line text); insert into lines values (''), (null), ('\\.'); create table empty (n int);
      create function one() returns int begin atomic select 1; end;`,
      }),
    ).start()
    await original.query(
      `insert into "Books" (title, cover, tags, more) values (?, '\\x00ff', '{a,"b c"}', '{"a": "\\n"}'), (null, null, null, null)`,
      [TEXT],
    )
    const contentOf = (target) =>
      Promise.all(
        ['select *, one() from "Books"', 'select * from lines'].map((sql) => target.query(sql)),
      )
    const dump = (...args) => dumpWith('pg_dump', [original.url, ...args])
    const without = '--exclude-table=leaven_migrations'

    const copy = await databaseFor(t, 'postgres')
    const { start, write } = site(
      t,
      copy,
      inFolder({ 1: dump(), 2: 'insert into empty values (1)' }),
    )
    await t.rejects(start(), { code: 'LEAVEN_MIGRATION_REFUSED', action: without })
    write('migrations/1.sql', dump(without, '--create'))
    await t.rejects(start(), { message: /'\\connect' is a command/ })
    for (const [text, message] of [
      ['copy empty from stdin with (format csv);\n1\n\\.\n', /this COPY has options/],
      ['select 1 as a \\gset\n', /'\\gset' is a command/],
    ]) {
      write('migrations/1.sql', text)
      await t.rejects(start(), { message })
    }
    write('migrations/1.sql', dump(without))
    t.same(await statesOf(await start()), ['1 applied', '2 applied'])
    t.strictSame(await contentOf(copy), await contentOf(original))

    const files = {
      'schema.sql': dump(without, '--inserts', '--clean', '--if-exists'),
      ...inFolder({ 3: 'delete from empty' }),
    }
    await site(t, copy, files).start({ properties: { 'leaven.sql.init.mode': 'always' } })
    t.strictSame(await contentOf(copy), await contentOf(original))
  },
)

t.test(
  'the output of mysqldump applies as it is',
  both(needs.mysql, needsProgram('mysqldump', 'mariadb-client')),
  async (t) => {
    const original = await databaseFor(t, 'mysql')
    await site(
      t,
      original,
      inFolder({
        1: `create table books (id int primary key, title text, cover blob) charset utf8mb4;
      create view titles as select title from books;
      create trigger mark before insert on books for each row begin set new.title = concat(new.title, ';😀'); end;
      create procedure idle() begin do 1; do 2; end;`,
      }),
    ).start()
    await original.query("insert into books values (1, ?, x'00ff80')", [TEXT])
    const dump = (...args) =>
      dumpWith('mysqldump', [
        '--no-defaults',
        '-h127.0.0.1',
        `-P${original.port}`,
        '-uroot',
        '--triggers',
        ...args,
        original.name,
      ])
    const without = `--ignore-table=${original.name}.leaven_migrations`

    const copy = await databaseFor(t, 'mysql')
    const { start, write } = site(
      t,
      copy,
      inFolder({ 1: dump(), 2: "insert into books values (2, 'é', null)" }),
    )
    await t.rejects(start(), { message: /1\.sql cannot be read/, action: /--hex-blob/ })
    write('migrations/1.sql', dump('--hex-blob'))
    await t.rejects(start(), { message: /changes leaven_migrations/ })
    write('migrations/1.sql', dump('--hex-blob', without, '--databases'))
    await t.rejects(start(), { message: new RegExp(`USE .* '${original.name}'`) })
    t.same(await copy.query('show tables'), [])

    write('migrations/1.sql', dump('--hex-blob', without))
    t.same(await statesOf(await start()), ['1 applied', '2 applied'])
    await original.query("insert into books values (2, 'é', null)")
    const content = 'select * from books natural join titles order by id'
    t.strictSame(await copy.query(content), await original.query(content))
  },
)

t.test('a COPY loads odd tables, and rows that refer to later ones', needs.postgres, async (t) => {
  const target = await databaseFor(t, 'postgres')
  const rows = Array.from({ length: 1500 }, (_, id) => `${id}\t1499\t${'x'.repeat(1000)}\n`).join(
    '',
  )
  const text = `create table a ("owner's (1)" text); create table b ();
    create table c (id int generated always as identity primary key, parent int references c, note text);
    COPY a ("owner's (1)") FROM stdin;\nx\n\\.\nCOPY public.b  FROM stdin;\n\n\n\\.
    COPY c (id, parent, note) FROM stdin;\n${rows}\\.\n`
  await site(t, target, inFolder({ 1: text })).start()
  t.same(
    await target.query(
      'select *, (select count(*)::int from b) as b, (select count(*)::int from c) as c from a',
    ),
    [{ "owner's (1)": 'x', b: 2, c: 1500 }],
  )
})
