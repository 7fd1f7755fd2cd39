import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { all, bean, HealthIndicator, Meters, optional } from 'leaven'
import { DataSource, dataSource, openDataSource } from 'leaven/datasource'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { onEachDatabase } from '../support/databases.js'
import { folder, project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

const MEMORY = { 'leaven.datasource.url': 'sqlite::memory:' }
const MAIN = "import { run } from 'leaven'\nawait run(import.meta.url)"

t.test('it is off without a URL or libsql', async (t) => {
  const app = await appFor(t, { packages: [] })
  t.equal(await app.get(optional(DataSource)), undefined)
  t.match(JSON.stringify(app.report.negativeMatches.datasource), /leaven.datasource.url.*libsql/)
})

t.test('with libsql alone it keeps a file under data/, in WAL mode, and says so', async (t) => {
  const root = project(t, { 'main.js': MAIN }, ['libsql'])
  const app = spawnNode(t, join(root, 'main.js'))
  await app.url()
  const url = `sqlite:${join(root, 'data/application.db')}`
  t.match(app.output.stdout, `using the embedded database ${url}`)
  const source = await openDataSource({ url })
  t.teardown(() => source.close())
  t.same((await source.query('pragma journal_mode')).rows, [{ journal_mode: 'wal' }])
})

onEachDatabase(t, 'a URL configures it, with health and pool figures', async (t, database) => {
  const properties = {
    'spring.datasource.url': `jdbc:${database.url}`,
    'spring.datasource.hikari.maximum-pool-size': 3,
  }
  const app = await appFor(t, { properties })
  const source = await app.get(DataSource)
  t.equal(source.dialect, database.dialect)
  t.equal(app.fastify.dataSource, source)

  await source.query('create table notes (body varchar(20))')
  t.match(await source.query("insert into notes values (?), ('?')", ["it's"]), { affectedRows: 2 })
  t.same(await database.query('select body from notes'), [{ body: "it's" }, { body: '?' }])

  const health = (await app.get(all(HealthIndicator))).find(({ name }) => name === 'db')
  t.same(await health.check(new AbortController().signal), {
    status: 'UP',
    details: { database: source.product },
  })
  const max = (await app.get(all(Meters))).flat().find(({ name }) => name === 'db.connections.max')
  t.same(max.read(), [{ tags: { pool: 'default' }, value: database.dialect === 'sqlite' ? 1 : 3 }])
})

t.test("it backs off for the application's own", async (t) => {
  const mine = await openDataSource({ url: 'sqlite::memory:' })
  const components = [
    bean({ provides: DataSource, create: () => mine, destroy: () => mine.close() }),
  ]
  const app = await appFor(t, { packages: ['libsql'], components })
  t.equal(await app.get(DataSource), mine)
})

t.test('named data sources are separate databases', async (t) => {
  const properties = { ...MEMORY, 'leaven.datasource.named.reports.url': 'sqlite::memory:' }
  const app = await appFor(t, { properties })
  await (await app.get(dataSource('reports'))).query('create table totals (n integer)')
  await t.rejects((await app.get(DataSource)).query('select * from totals'), /no such table/)
  t.equal(dataSource('reports'), dataSource('reports'))
})

t.test('a URL that fails never falls back to the embedded database', async (t) => {
  const root = folder(t)
  const properties = { 'leaven.datasource.url': 'oracle://127.0.0.1/shop' }
  const error = await failureOf(t, { root, properties, packages: ['libsql'] })
  t.equal(error.code, 'LEAVEN_DATASOURCE_URL_INVALID')
  t.notOk(existsSync(join(root, 'data')))
})

t.test("a test's stand-in database does not get the real one's parameters", async (t) => {
  const files = {
    'application.properties': `spring.datasource.url=jdbc:mysql://127.0.0.1:1/shop
spring.datasource.hikari.data-source-properties.sslMode=REQUIRED`,
  }
  const app = await appFor(t, { files })
  t.equal((await app.get(DataSource)).url, 'sqlite::memory:')
  t.same(
    app.logs.filter(({ level }) => level >= 40),
    [],
  )
})
