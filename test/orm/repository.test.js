import { Kysely, MysqlDialect } from 'kysely'
import { repository } from 'leaven/orm'
import { createPool } from 'mysql2'
import t from 'tap'
import { databaseFor, needs, onEachDatabase } from '../support/databases.js'
import { fail, ignore, ormFor } from './orm.js'

const KEY = { sqlite: 'integer', mysql: 'integer auto_increment', postgres: 'serial' }

async function createTables({ dialect, query }) {
  await query(
    `create table users (id ${KEY[dialect]} primary key, name varchar(9), age integer default 18)`,
  )
  await query('create table tags (slug varchar(9) primary key, uses integer)')
}

async function everyday(t, db) {
  const users = repository(db, 'users')
  const ada = { id: 1, name: 'Ada', age: 18 }
  t.same(await users.insert({ name: 'Ada' }), ada)
  t.same(await users.find(1), ada)
  t.same(await users.update(1, { name: 'Ada' }), ada, 'a change to the same value finds its row')
  t.same(await users.update(1, { name: undefined }), ada)
  t.same(await users.update(1, { name: undefined, age: null }), { ...ada, age: null })
  t.same([await users.delete(1), await users.delete(1)], [true, false])
  t.strictSame([await users.find(1), await users.update(1, { age: 1 })], [undefined, undefined])

  const tags = repository(db, 'tags', { key: 'slug' })
  t.same(await tags.insert({ slug: 'a', uses: 1 }), { slug: 'a', uses: 1 })
  t.same(await tags.update('a', { slug: 'b' }), { slug: 'b', uses: 1 })
}

onEachDatabase(t, 'it inserts, finds, updates and deletes', async (t, target) => {
  await createTables(target)
  const { db, tx } = await ormFor(t, target)
  await everyday(t, db)
  await tx.run(() => repository(db, 'users').insert({ name: 'Bob' }).then(fail)).catch(ignore)
  t.same(await target.query('select * from users'), [])
})

t.test("it does the same where there is no 'returning', as on MySQL", needs.mysql, async (t) => {
  const target = await databaseFor(t, 'mysql')
  await createTables(target)
  const db = new Kysely({ dialect: new MysqlDialect({ pool: createPool(target.url) }) })
  t.teardown(() => db.destroy())
  await everyday(t, db)
})

t.test('an insert gives its row, though another deletes it at once', needs.mysql, async (t) => {
  const target = await databaseFor(t, 'mysql')
  await createTables(target)
  const { db } = await ormFor(t, target)
  const afterEachStatement = {
    transformQuery: ({ node }) => node,
    async transformResult({ result }) {
      const free = await target.query('select id from users for update skip locked')
      for (const { id } of free) await target.query('delete from users where id = ?', [id])
      return result
    },
  }
  const users = repository(db.withPlugin(afterEachStatement), 'users')
  t.same(await users.insert({ name: 'Ada' }), { id: 1, name: 'Ada', age: 18 })
})

t.test('on MySQL, a transaction outlives an insert that it caught', needs.mysql, async (t) => {
  const target = await databaseFor(t, 'mysql')
  await createTables(target)
  const { db, tx } = await ormFor(t, target)
  const tags = repository(db, 'tags', { key: 'slug' })
  await tx.run(async () => {
    await tags.insert({ slug: 'a' })
    await t.rejects(tags.insert({ slug: 'a' }), { code: 'LEAVEN_UNIQUE_VIOLATION' })
  })
  t.same(await target.query('select slug from tags'), [{ slug: 'a' }])
})

onEachDatabase(t, 'a page is bounded, and sorted by what is allowed', async (t, target) => {
  await createTables(target)
  const { db } = await ormFor(t, target)
  const users = repository(db, 'users', { sortable: ['age'], maxPageSize: 3 })
  for (const age of [30, 20, 30, 20, 40]) await users.insert({ name: 'x', age })
  const ids = async (...request) => (await users.page(...request)).content.map(({ id }) => id)

  t.same((await users.page({ size: 1e9 })).page, {
    number: 0,
    size: 3,
    totalElements: 5,
    totalPages: 2,
  })
  t.same(await ids(), [1, 2, 3])
  t.same(await ids({ sort: 'age,DESC' }), [5, 1, 3])
  t.same(await ids({ sort: ['age', 'id,desc'], size: 2, page: 1 }), [3, 1])
  t.same(await ids({ page: 1e9 }), [])
  t.match(await users.page({}, (eb) => eb('age', '=', 20)), {
    content: [{ id: 2 }, { id: 4 }],
    page: { totalElements: 2 },
  })

  for (const request of [
    { sort: 'name' },
    { sort: 'age,sideways' },
    { size: 0 },
    { page: -1 },
    { page: 0.5 },
    { page: 1e300 },
  ]) {
    await t.rejects(users.page(request), { code: 'LEAVEN_PAGE_INVALID', statusCode: 400 })
  }
})
