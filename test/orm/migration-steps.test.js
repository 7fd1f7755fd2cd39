import { bean } from 'leaven'
import { Migration } from 'leaven/orm'
import t from 'tap'
import { onEachDatabase, onEachServer } from '../support/databases.js'
import { CREATE, logs, site } from './site.js'

onEachDatabase(t, 'a query that was never executed is not recorded', async (t, target) => {
  const { start, log } = site(t, target, { 'migrations/1.sql': CREATE })
  const insert = (db) => db.insertInto('log').values({ step: 'two' })
  const startWith = (up) =>
    start({ components: [bean({ provides: Migration, create: () => ({ name: '2', up }) })] })
  await t.rejects(startWith(insert), {
    code: 'LEAVEN_MIGRATION_FAILED',
    message: /lacks \.execute\(\)[^]*Nothing of it/,
  })
  await startWith((db) => insert(db).execute())
  t.same(await log(), ['two'])
})

onEachServer(t, 'a migration that leaves its schema takes no other along', async (t, target) => {
  const leave = {
    mysql: 'use information_schema;',
    postgres: "select pg_catalog.set_config('search_path', '', false);",
  }
  const { start, log } = site(t, target, {
    'migrations/1.sql': CREATE + leave[target.dialect],
    'migrations/2.sql': logs('two'),
  })
  await start()
  t.same(await log(), ['two'])
})
