import { sql } from 'kysely'
import { bean, optional } from 'leaven'
import { DataSource, openDataSource, UniqueViolationError } from 'leaven/datasource'
import { database, DatabasePlugin, Migration, Transactions } from 'leaven/orm'
import t from 'tap'
import { appFor } from '../support/app.js'
import { onEachDatabase } from '../support/databases.js'
import { numbersFor, ormFor } from './orm.js'

const MEMORY = { properties: { 'leaven.datasource.url': 'sqlite::memory:' } }

const ownSource = (name, primary) =>
  bean({
    provides: DataSource,
    name,
    primary,
    create: () => openDataSource({ url: 'sqlite::memory:', name }),
    destroy: (source) => source.close(),
  })

t.test('it is off without Kysely, or without one data source to choose', async (t) => {
  const cases = [
    { ...MEMORY, packages: [] },
    { packages: ['kysely'] },
    { packages: ['kysely'], components: [ownSource('a'), ownSource('b')] },
  ]
  for (const options of cases)
    t.equal(await (await appFor(t, options)).get(optional(database())), undefined)
})

t.test('it is on with Kysely and a single or primary data source', async (t) => {
  const [primary, other] = [ownSource('a', true), ownSource('b')]
  const files = { 'migrations/1.sql': 'create table numbers (n integer)' }
  const { app, db } = await ormFor(t, {}, { files, components: [primary, other] })
  t.equal(app.fastify.db, db)
  await db.insertInto('numbers').values({ n: 1 }).execute()
  t.same((await (await app.get(primary)).query('select n from numbers')).rows, [{ n: 1 }])
  await t.rejects((await app.get(other)).query('select n from numbers'), /no such table/)
})

t.test('camel-case renames columns, and not the keys inside JSON', async (t) => {
  const up = (db) => db.schema.createTable('userNotes').addColumn('noteBody', 'json').execute()
  const { app, db } = await ormFor(t, MEMORY, {
    properties: { 'leaven.orm.camel-case': true },
    components: [bean({ provides: Migration, create: () => ({ name: 'notes', up }) })],
  })
  await (await app.get(DataSource)).query('select note_body from user_notes')
  await db.insertInto('userNotes').values({ noteBody: '{"snake_key":1}' }).execute()
  t.same(await db.selectFrom('userNotes').selectAll().execute(), [{ noteBody: { snake_key: 1 } }])
})

t.test("it backs off for the application's own", async (t) => {
  const mine = {}
  const { db, tx } = await ormFor(t, MEMORY, {
    components: [database(), Transactions].map((provides) =>
      bean({ provides, create: () => mine }),
    ),
  })
  t.ok(db === mine && tx === mine)
})

t.test('plugins are beans, and apply once each, in order', async (t) => {
  const plugin = (name, order) =>
    bean({
      provides: DatabasePlugin,
      name,
      order,
      create: () => ({
        transformQuery: ({ node }) => node,
        transformResult: async ({ result }) => ({ ...result, rows: [...result.rows, name] }),
      }),
    })
  const { db } = await ormFor(t, MEMORY, { components: [plugin('second', 2), plugin('first', 1)] })
  const { rows } = await db.transaction().execute((trx) => sql`select 1 as n`.execute(trx))
  t.same(rows, [{ n: 1 }, 'first', 'second'])
})

t.test('queries are logged on request and when slow, without their parameters', async (t) => {
  const logged = async (settings) => {
    const { app, db } = await ormFor(t, MEMORY, { properties: { 'leaven.orm': settings } })
    await sql`with recursive c(n) as (select 1 union all select n + 1 from c where n < 200000) select max(n), ${'hunter2'} from c`.execute(
      db,
    )
    t.notMatch(JSON.stringify(app.logs), 'hunter2')
    return app.logs
      .filter(({ name }) => name === 'sql')
      .map(({ level, sql }) => [level, sql.slice(0, 4)])
  }
  t.same(await logged({ slowQueryThreshold: '1h' }), [])
  t.same(await logged({ slowQueryThreshold: 0, showSql: true }), [[30, 'with']])
  t.same(await logged({ slowQueryThreshold: '1ms' }), [[40, 'with']])
})

onEachDatabase(
  t,
  'a unique violation is one type of error, and names its key',
  async (t, target) => {
    const { db } = await ormFor(t, target)
    await sql`create table users (id integer primary key, email varchar(50) unique)`.execute(db)
    const insert = (id, email) => db.insertInto('users').values({ id, email }).execute()
    await insert(1, 'a')
    await t.rejects(insert(1, 'b'), UniqueViolationError)
    await t.rejects(insert(2, 'a'), { code: 'LEAVEN_UNIQUE_VIOLATION', constraint: /email/ })
  },
)

onEachDatabase(t, 'an array or an object never passes for one value', async (t, target) => {
  const { db, add } = await numbersFor(t, target)
  await add(0)
  const select = db.selectFrom('numbers').select('n')
  const refused = { code: 'LEAVEN_QUERY_REFUSED' }
  await t.rejects(select.where('n', '=', [0]).execute(), refused)
  await t.rejects(select.where((eb) => eb.and({ n: [0] })).execute(), refused)
  await t.rejects(db.deleteFrom('numbers').where('n', '!=', [1]).execute(), refused)
  await t.rejects(select.where('n', '=', { n: 1 }).execute(), { code: 'LEAVEN_QUERY_INVALID' })
  t.same(await select.where('n', 'in', [0, 1]).execute(), [{ n: 0 }])
})
