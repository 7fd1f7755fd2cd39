import fc from 'fast-check'
import { openDataSource } from 'leaven/datasource'
import Libsql from 'libsql'
import t from 'tap'
import { databaseFor } from '../support/databases.js'

const HALF = 'a\ud83d'
const LONG = 'é'.repeat(500)

async function sourceFor(t, url = 'sqlite::memory:') {
  const source = await openDataSource({ url })
  t.teardown(() => source.close())
  const rows = async (sql, parameters) => (await source.query(sql, parameters)).rows
  return { source, rows, one: async (...query) => Object.values((await rows(...query))[0])[0] }
}

/** A file that another program has written. */
async function foreignFile(t, write) {
  const { url } = await databaseFor(t, 'sqlite')
  const database = new Libsql(url.replace('sqlite:', ''))
  write(database)
  database.close()
  return sourceFor(t, url)
}

t.test('half of a surrogate pair in JSON is read as JSON.parse reads it', async (t) => {
  const { rows, one } = await sourceFor(t)
  await rows('create table docs (doc json, name text as (doc ->> 0))')
  const texts = [HALF, '\ude00', '\ude00\ud83d', `${LONG}\udbff\ufffd`, '🍞', '\\ud83d', 'a\0b']
  for (const text of texts) {
    const doc = JSON.stringify([text])
    t.equal(await one('insert into docs values (?) returning name', [doc]), text)
    t.strictSame(await rows('delete from docs returning *'), [{ doc: [text], name: text }])
    t.equal(await one('select ? ->> 0', [doc]), text)
    t.equal(await one('select cast(? as text) ->> 0', [Buffer.from(doc)]), text)
    t.equal(await one('select key from json_each(?)', [JSON.stringify({ [text]: 1 })]), text)
  }
  t.equal(await one('select ? ->> 0', [String.raw`["\uD83D\uDE00 \uD83D"]`]), '😀 \ud83d')
})

t.test('no form of statement lets such text end the process', async (t) => {
  const { rows, one } = await sourceFor(t)
  await rows('create table t (id integer primary key, "a ""b" text)')
  await rows('create view v as select * from t')
  await rows('create virtual table words using fts5 (body)')
  await rows("insert into words values ('a' || char(55357))")
  const half = "'a' || char(55357)"
  for (const sql of [
    `/* why */ SELECT ${half}; -- so`,
    `values (${half})`,
    `select ${half} /* never closed`,
    `with c (x) as (select ${half}) select x from c union select x from c order by 1 limit 1`,
    `select max(${half}) over () as "returning"`,
    'select highlight(words, 0, "", "") from words order by rank'.replaceAll('"', "'"),
    `insert into t values (1, ${half}) returning "a ""b" named, id, *, *;`,
    `with c as (select 1) update t set id = 2 returning (select ${half} from c), ',' -- done`,
    `insert into t values (2, '') on conflict do update set id = 3 returning t."a ""b"`,
    `replace into t values (3, ${half}) returning coalesce(null, [a "b]) as x`,
    'select "a ""b" from v',
  ]) {
    t.equal(await one(sql), HALF, sql)
  }
  await t.rejects(rows(`select json_extract('{}', ${half})`), { message: /bad JSON path/ })
})

t.test('stored text that is not UTF-8 is read as its bytes, and a blob stays one', async (t) => {
  const { rows } = await sourceFor(t)
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })
  const byte = fc.constantFrom(0, 0x61, 0x74, 0x80, 0xa9, 0xbb, 0xbf, 0xc0, 0xc3, 0xef, 0xf4, 0xff)
  const padding = fc.constantFrom(0, 250, 600)
  const reads = fc.asyncProperty(fc.array(byte), padding, async (list, length) => {
    const blob = Buffer.concat([Buffer.alloc(length, 'x'), Buffer.from(list)])
    const [row] = await rows('select cast(?1 as text) as text, ?1 as blob', [blob])
    const isExact = (text) =>
      typeof text === 'string' ? text === decoder.decode(blob) : blob.equals(text)
    return blob.equals(row.blob) && isExact(row.text)
  })
  await t.resolves(fc.assert(reads, { seed: 3, numRuns: 300 }))
  t.strictSame(await rows("select cast(x'636166e9' as text) as latin, '\ufffd' as mark"), [
    { latin: Buffer.from('café', 'latin1'), mark: '\ufffd' },
  ])
})

t.test('rows keep their order and their names, and a value is computed once', async (t) => {
  const { rows } = await sourceFor(t)
  await rows('create table t as select value as n from generate_series(1, 300)')
  const descending = await rows('select n from t order by -n')
  t.ok(descending.every(({ n }, at) => n === 300 - at))
  const coins = await rows("select iif(random() > 0, 'heads', 7) as side from t")
  t.strictSame(new Set(coins.map(({ side }) => side)), new Set(['heads', 7]))
  const [row] = await rows("select n, n + 1, 3 as n, 'x' as __proto__ from t limit 1")
  t.equal(JSON.stringify(row), '{"n":3,"n + 1":2,"__proto__":"x"}')
})

t.test('a column whose name is not UTF-8 is refused, and the others are read', async (t) => {
  const { rows } = await foreignFile(t, (database) => {
    database.exec('create table menu (a, b, c); insert into menu values (1, 2, 3)')
    database.exec('create view everything as select * from menu; pragma writable_schema = on')
    database
      .prepare("update sqlite_schema set sql = cast(? as text) where name = 'menu'")
      .run([Buffer.from('create table menu (café, b numérique, c)', 'latin1')])
  })
  for (const sql of [
    'select * from menu',
    'select b from menu',
    'select * from everything',
    'delete from menu returning *',
  ]) {
    await t.rejects(rows(sql), { code: 'LEAVEN_QUERY_INVALID', message: /UTF-8/ }, sql)
  }
  t.same(await rows('select c, count(*) as n from menu'), [{ c: 3, n: 1 }])
})

t.test('a database in UTF-16 is read', async (t) => {
  const { rows } = await foreignFile(t, (database) => {
    database.exec(`pragma encoding = 'UTF-16'; create table t as select '🍞' as a, x'010203' as b`)
  })
  t.strictSame(await rows('select * from t'), [{ a: '🍞', b: Buffer.from([1, 2, 3]) }])
})

t.test('a statement follows the schema, whoever changes it', async (t) => {
  const { url } = await databaseFor(t, 'sqlite')
  const [{ source, rows }, other] = [await sourceFor(t, url), await sourceFor(t, url)]
  await rows("create table t as select 'a' as a")
  const [select, update] = ['select * from t', 'update t set a = a returning *']
  await Promise.all([rows(select), rows(update)])
  await other.rows("alter table t add column b default 'b'")
  t.same(await rows(select), [{ a: 'a', b: 'b' }])
  await rows(update)
  await other.rows("alter table t add column c default 'c'")
  t.same(await rows(update), [{ a: 'a', b: 'b', c: 'c' }])

  const connection = await source.acquire()
  t.teardown(() => connection.release())
  for (const undo of ['rollback to start', 'rollback']) {
    await connection.query('savepoint start')
    await connection.query('alter table t rename column b to z')
    t.same((await connection.query(select)).rows, [{ a: 'a', z: 'b', c: 'c' }])
    await connection.query(undo)
    t.same((await connection.query(select)).rows, [{ a: 'a', b: 'b', c: 'c' }])
  }
})

t.test('a statement runs whole and with its own parameters, or is refused', async (t) => {
  const { rows } = await sourceFor(t)
  const invalid = { code: 'LEAVEN_QUERY_INVALID' }
  t.same(await rows('select ?2 as b, ?1 as a', [1, 'secret']), [{ a: 1, b: 'secret' }])
  await t.rejects(rows('select ?2 as b, ?1 as a', [1]), invalid)
  await t.rejects(rows("select '?1', ?", []), invalid)
  await t.rejects(rows('select 1\0 where false'), invalid)
})
