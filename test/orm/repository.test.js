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

onEachDatabase(
  t,
  'each of many updates at once gives the row as it wrote it',
  async (t, target) => {
    await createTables(target)
    const users = repository((await ormFor(t, target)).db, 'users')
    t.same(await users.insert({}), { id: 1, name: null, age: 18 })
    const ages = Array.from({ length: 20 }, (_, age) => age)
    t.same(await Promise.all(ages.map(async (age) => (await users.update(1, { age })).age)), ages)
  },
)

t.test(
  "on MySQL, an update does not give its transaction's old snapshot",
  needs.mysql,
  async (t) => {
    const target = await databaseFor(t, 'mysql')
    await createTables(target)
    const { db, tx } = await ormFor(t, target)
    const users = repository(db, 'users')
    await users.insert({ age: 1 })
    await tx.run(async () => {
      await users.find(1)
      await target.query('update users set age = 2')
      t.match(await users.update(1, { age: 2 }), { age: 2 })
    })
  },
)

onEachDatabase(
  t,
  "a key of another type finds no row, or is the client's fault",
  async (t, target) => {
    const { dialect, query } = target
    const uuid = '0f8fad5b-d9cb-469f-a165-70867728950e'
    const tables = [
      ['integer', [0, 1], ['1abc', 'abc', '', '1.4', 1.4, 99999999999, '1 or 1', '\u00a01', '🍞']],
      ['decimal(5, 2)', ['0.00', '1.50'], ['1.5x', 'x']],
      ['varchar(9)', ['abc', '1abc'], [0, 1, 1n, false, '🍞']],
      ['date', ['2024-03-01'], ['nope', '2024-13-45']],
      [
        { postgres: 'uuid', mysql: 'char(36) character set latin1' }[dialect] ?? 'text',
        [uuid],
        ['nope', 0, '🍞'],
      ],
    ]
    const { db, tx } = await ormFor(t, target, { properties: { 'leaven.orm.camel-case': true } })
    const orRefused = (none) => (error) => {
      if (dialect === 'postgres' && error.code === 'LEAVEN_KEY_INVALID' && error.statusCode === 400)
        return none
      throw error
    }
    for (const [index, [type, keys, strangers]] of tables.entries()) {
      await query(`create table t${index} (the_key ${type} primary key, n integer)`)
      const rows = repository(db, `t${index}`, { key: 'theKey' })
      for (const theKey of keys) await rows.insert({ theKey, n: 1 })
      for (const key of strangers) {
        const outcomes = [
          await rows.find(key).catch(orRefused()),
          await rows.update(key, { n: 2 }).catch(orRefused()),
          await tx.run(() => rows.delete(key)).catch(orRefused(false)),
        ]
        t.strictSame(outcomes, [undefined, undefined, false], `${key} as ${type}`)
      }
      for (const theKey of keys) t.strictSame(await rows.find(String(theKey)), { theKey, n: 1 })
      if (dialect === 'sqlite') continue
      const error = await rows.update(keys[0], { n: 'many' }).catch((error) => error)
      t.match([error.message, error.statusCode ?? 500], [/many/, 500], 'a changed value must fit')
    }
  },
)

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
