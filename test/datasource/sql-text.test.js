import fc from 'fast-check'
import { splitStatements } from 'leaven/datasource'
import t from 'tap'

const DIALECTS = ['mysql', 'postgres', 'sqlite']
const split = (script, dialect) => splitStatements(script, dialect).map(({ sql }) => sql)

const WHOLE = {
  sqlite: [
    'create trigger t after insert on loans begin update loans set begin = 1; end',
    'create temp trigger begin after update of end on loans begin select end from loans; select case when 1 then end end; end',
    'create table trigger_log (begin text, end text)',
    'select [a;b], `c;d`, "e;f"',
    'select 1 /* a /* b */',
  ],
  postgres: [
    'create function f() returns int begin atomic select case when true then 1 end; select 2 as end; end',
    'create procedure p() begin atomic end',
    'create trigger t after update of begin on loans execute function f()',
    'select 1 /* a /* b; */ c; */',
    "select $é$;$é$, e'\\';', '\\', a$b$c",
    'select 1 -- \u2028;\n+ 1',
  ],
  mysql: [
    'create trigger t after insert on a for each row update loans set begin = 1, end = 2',
    'create trigger t after insert on a for each row begin update loans set begin = 1; select end, begin into @a, @b from loans; end',
    'create trigger t before insert on a for each row if new.n then set new.a = 1; if 1 then set new.b = if(1, 2, 3); end if; else set new.a = 2; end if',
    'create definer = current_user() procedure p(begin int) main: begin declare end int; declare exit handler for not found begin end; end main',
    'create procedure p() begin repeat do 1; until 1 end repeat; a: loop leave a; end loop; while 0 do begin do 1; end; end while; end',
    "create function f() returns int deterministic begin case when 1 then set @a = case when end then if(1, 2, 3) else repeat('a', 2) end; else begin end; end case; drop table if exists a; return 1; end",
    'create event e on schedule every 1 day do begin do 1; do 2; end',
    '/*!50003 create*/ /*!50017 definer=`a`@`b`*/ /*!50003 trigger t before insert on a for each row begin do 1; end */',
    'begin not atomic do 1; end',
    'create table event (begin int)',
    "select '\\';', \"\\\\\", 1--1 /* a /* b */",
  ],
}

for (const dialect of DIALECTS) {
  t.test(`a statement ends where ${dialect} ends it`, async (t) => {
    for (const sql of WHOLE[dialect])
      t.strictSame(split(`begin;${sql};\nend;`, dialect), ['begin', sql, 'end'])
  })

  t.test(`a literal for ${dialect} holds any text, with any line ends`, async (t) => {
    const pieces = fc.constantFrom(...";|'|\\|\r|\n|--|/*|*/|$$|end|\\.|delimiter x".split('|'))
    const quote = (text) =>
      `'${(dialect === 'mysql' ? text.replaceAll('\\', '\\\\') : text).replaceAll("'", "''")}'`
    const property = fc.property(fc.array(fc.string({ unit: pieces })), (texts) => {
      const statements = texts.map((text) => `select ${quote(text)}`)
      return split(statements.join(';\r\n'), dialect).join('\0') === statements.join('\0')
    })
    t.equal(fc.check(property, { seed: 1 }).counterexample, null)
  })
}

t.test('comments nest on PostgreSQL, and only there', async (t) => {
  const script = '/* off /* old */ delete from t; -- */'
  t.strictSame(
    DIALECTS.map((dialect) => split(script, dialect)),
    [['delete from t'], [], ['delete from t']],
  )
})

t.test('lines are counted, and comments ended, by every kind of line end', async (t) => {
  for (const end of ['\n', '\r\n', '\r']) {
    const lines = ['--a', 'DELIMITER //', 'do 1; -- b', 'do 2//', 'delimiter ;', '', 'do 3']
    t.match(splitStatements(lines.join(end), 'mysql'), [
      { sql: /^do 1; -- b\r?\ndo 2$/, line: 3 },
      { sql: 'do 3', line: 7 },
    ])
  }
})

t.test('a literal may have millions of escapes', async (t) => {
  t.equal(split(`select '${"a\\'".repeat(5_000_000)}'; select 2`, 'mysql').length, 2)
})
