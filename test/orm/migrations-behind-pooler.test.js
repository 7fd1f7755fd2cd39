import { createHash } from 'node:crypto'
import t from 'tap'
import { databaseFor, sourceFor } from '../support/databases.js'
import { needsOwn, pgBouncer } from '../support/own-servers.js'
import { CREATE, logs, site } from './site.js'

const LOCKS = `select from pg_locks where locktype = 'advisory'
  and database = (select oid from pg_database where datname = current_database())`

const FILES = {
  'migrations/1.sql': `${CREATE}select pg_sleep(0.3);`,
  'migrations/2.sql': `${logs('two')}select pg_catalog.set_config('search_path', '', false);`,
  'migrations/3.sql': `-- leaven:no-transaction\nset lock_timeout = '9s';\ncreate index concurrently on log (step);`,
  'migrations/4.sql': logs('four'),
}

for (const default_pool_size of [1, 3]) {
  const title = `instances that start together on ${default_pool_size} sessions migrate once, and leave nothing`
  t.test(title, needsOwn.pgbouncer, async (t) => {
    const database = await databaseFor(t, 'postgres')
    const target = await pgBouncer(t, database, { default_pool_size })
    await database.query('create schema shop')
    const sites = [target.url, `${target.url}?schema=shop`].map((url) =>
      site(t, { properties: { 'leaven.datasource.url': url } }, FILES),
    )
    await Promise.all(sites.flatMap(({ start }) => [start(), start(), start()]))

    for (const schema of ['public', 'shop']) {
      t.same(await database.query(`select step from ${schema}.log`), [
        { step: 'two' },
        { step: 'four' },
      ])
      const states = await database.query(`select state from ${schema}.leaven_migrations`)
      t.same(states, Array(4).fill({ state: 'applied' }))
    }
    t.same(await database.query(LOCKS), [])
    const bystander = await sourceFor(t, { url: target.url })
    const SESSION = "select current_schema() as schema, current_setting('lock_timeout') as timeout"
    for (let turn = 0; turn < 4; turn++) {
      t.same((await bystander.query(SESSION)).rows, [{ schema: 'public', timeout: '0' }])
    }
  })
}

t.test('a migration that fails leaves no lock', needsOwn.pgbouncer, async (t) => {
  const database = await databaseFor(t, 'postgres')
  const { start } = site(t, await pgBouncer(t, database), {
    'migrations/1.sql': `${CREATE}${logs('same')}${logs('same')}`,
    'migrations/2.sql': '-- leaven:no-transaction\ncreate unique index concurrently on log (step);',
  })
  await t.rejects(start(), { code: 'LEAVEN_MIGRATION_FAILED', message: /partly applied/ })
  t.same(await database.query(LOCKS), [])
})

t.test("the first release's lock keeps an instance out", needsOwn.pgbouncer, async (t) => {
  const database = await databaseFor(t, 'postgres')
  const { start, log } = site(t, await pgBouncer(t, database), FILES)
  const older = await (await sourceFor(t, { url: database.url })).acquire()
  const key = createHash('sha256').update('leaven_migrations:public').digest().readBigInt64BE()
  await older.query('select pg_advisory_lock(?)', [key])
  await t.rejects(start({ properties: { 'leaven.migrations.lock-timeout': '300ms' } }), {
    code: 'LEAVEN_MIGRATION_LOCKED',
  })
  older.release()
  await start()
  t.same(await log(), ['two', 'four'])
})
