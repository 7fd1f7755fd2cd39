import { openDataSource } from 'leaven/datasource'
import t from 'tap'
import { databaseFor, onEachDatabase } from '../support/databases.js'

async function sourceFor(t, { url }) {
  const source = await openDataSource({ url })
  t.teardown(() => source.close())
  return source
}

t.test("on SQLite, insertId is the written row's key, or undefined", async (t) => {
  const source = await sourceFor(t, await databaseFor(t, 'sqlite'))
  await source.query('create table a (id integer primary key, name text unique)')
  await source.query('create table b (id integer primary key, name text unique)')
  await source.query('create table "no ids" (name text primary key) without rowid')
  const upsert = "on conflict do update set name = 'x'"
  for (const [sql, insertId, affectedRows = 1] of [
    ["insert into a (name) values ('x')", 1n],
    [`insert into b (name) values ('x') ${upsert}`, 1n],
    ["with n as (select 'y') insert into a (name) select * from n", 2n],
    ["/* into b */ -- why\n INSERT OR IGNORE INTO main.a (name) values ('z')", 3n],
    [`insert into a (name) values ('x') ${upsert}; -- again`, 1n],
    [`insert into a (name) values ('x') ${upsert} where false`, undefined, 0],
    ["insert into a (name) values ('x') on conflict do nothing", undefined, 0],
    [`insert into "no ids" values ('x')`, undefined],
    [`insert into main.[no ids] values ('x') ${upsert}`, undefined],
    ["replace into a values (9007199254740993, 'big')", 9007199254740993n],
    ["update a set name = 'w' where id = 2", undefined],
  ]) {
    t.strictSame(await source.query(sql), { rows: [], affectedRows, insertId }, sql)
  }
})

onEachDatabase(t, 'affectedRows counts the rows written, however it begins', async (t, target) => {
  const source = await sourceFor(t, target)
  const affected = async (sql) => (await source.query(sql)).affectedRows
  await source.query('create table t (id integer)')
  t.equal(await affected('-- why\ninsert into t values (1), (2), (3)'), 3)
  t.equal(await affected('with x as (select 1 as n) select * from t, x'), 0)
  if (target.dialect !== 'mysql') {
    t.equal(await affected('with x as (select 1) update t set id = id returning id'), 3)
  }
  const returning = source.product.startsWith('MySQL') ? '' : 'returning id'
  t.equal(await affected(`/* why */ delete from t where id > 1 ${returning}`), 2)
})
