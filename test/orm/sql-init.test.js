import t from 'tap'
import { databaseFor, onEachDatabase } from '../support/databases.js'
import { CREATE, logs, site } from './site.js'

onEachDatabase(
  t,
  'schema.sql and data.sql run on a new embedded database, or always',
  async (t, target) => {
    const { start, log } = site(t, target, {
      'schema.sql': 'create table if not exists log (step varchar(20));',
      [`data-${target.dialect}.sql`]: logs('own'),
      'data.sql': logs('seed'),
    })
    await start({ properties: { 'spring.sql.init.mode': 'never' } })
    await t.rejects(log())
    await start()
    await start()
    if (target.dialect === 'sqlite') t.same(await log(), ['own', 'seed'])
    else await t.rejects(log())
    await start({
      properties: { 'spring.sql.init.mode': 'always', 'spring.sql.init.platform': 'all' },
    })
    t.same(await log(), target.dialect === 'sqlite' ? ['own', 'seed', 'seed'] : ['seed'])
  },
)

t.test('a script that fails leaves the embedded database new', async (t) => {
  const { start, write, log } = site(t, await databaseFor(t, 'sqlite'), {
    'migrations/1.sql': CREATE,
    'data.sql': `${logs('a')}nonsense`,
  })
  await t.rejects(start(), { code: 'LEAVEN_SQL_INIT_FAILED', message: /data\.sql:2 failed/ })
  await t.rejects(start({ properties: { 'leaven.sql.init.data-locations': 'seed.sql' } }), {
    message: /seed\.sql cannot be read/,
  })
  write('seed.sql', Buffer.from("nonsense@@insert into log values ('café')", 'latin1'))
  const init = {
    dataLocations: 'classpath:seed.sql,optional:more.sql',
    separator: '@@',
    encoding: 'latin1',
    continueOnError: true,
  }
  const app = await start({ properties: { 'leaven.sql.init': init } })
  t.same(await log(), ['café'])
  t.ok(app.logs.some(({ msg }) => msg.startsWith('seed.sql:1 failed')))
})
