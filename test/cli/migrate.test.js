import { existsSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { application, leaven } from './command.js'

const withData = (t, files) => application(t, files, ['kysely', 'libsql'])

async function migrate(t, root, ...args) {
  const { code, stdout } = await leaven(t, root, ['migrate', ...args, '--json'])
  return [code, ...JSON.parse(stdout).map(({ name, state }) => `${name} ${state}`)]
}

t.test(
  'status changes nothing, up applies files and beans, and no other bean is created',
  async (t) => {
    const root = withData(t, {
      'migrations/1_users.sql': 'create table users (id integer);',
      'src/age.migration.ts': `import { bean } from 'leaven'
      import { Migration } from 'leaven/orm'
      export const age = bean({ provides: Migration, create: () => ({
        name: '2_age', up: (db) => db.schema.alterTable('users').addColumn('age', 'integer').execute() }) })
      export const other = bean({ name: 'other', create: () => process.exit(8) })`,
    })
    t.strictSame(await migrate(t, root), [0, '1_users pending', '2_age pending'])
    t.strictSame(await migrate(t, root, 'up'), [0, '1_users applied', '2_age applied'])
    t.match(await leaven(t, root, ['migrate', 'up']), {
      code: 0,
      stdout: 'No migration is pending',
    })

    writeFileSync(join(root, 'migrations/1_users.sql'), 'create table people (id integer);')
    t.strictSame(await migrate(t, root, 'status'), [1, '1_users changed', '2_age applied'])
  },
)

t.test('a migration that fails exits with 1, and names its line', async (t) => {
  const root = withData(t, { 'migrations/1_bad.sql': 'select 1;\ncreate tabel users;' })
  t.match(await leaven(t, root, ['migrate', 'up']), { code: 1, stderr: 'migrations/1_bad.sql:2' })
})

t.test('without a database it says how to get one', async (t) => {
  t.match(await leaven(t, application(t), ['migrate']), {
    code: 1,
    stderr: /LEAVEN_CLI_NO_DATABASE[^]*kysely[^]*leaven add data/,
  })
})

t.test('a new migration is not applied while it is empty', async (t) => {
  const root = withData(t)
  const { stdout } = await leaven(t, root, ['migrate', 'new', '../create users'])
  t.match(stdout, /^migrations\/\d{14}_create_users\.sql\n$/)
  t.notOk(existsSync(join(root, 'data')), 'no database is opened for it')
  t.strictSame(await migrate(t, root, 'up'), [0])

  writeFileSync(join(root, stdout.trim()), 'create table users (id integer);')
  t.match(await migrate(t, root, 'up'), [0, 'create_users applied'])
})

t.test(
  "a new migration comes after the others, in their folder and in Flyway's form",
  async (t) => {
    const root = withData(t, {
      'application.yml': 'leaven.migrations.location: db',
      'db/sqlite/V30000101000000__future.sql': 'select 1;',
    })
    await leaven(t, root, ['migrate', 'new', 'next'])
    t.strictSame(readdirSync(join(root, 'db')), ['V30000101000001__next.sql', 'sqlite'])
  },
)

t.test('baseline records migrations for one data source, and runs none', async (t) => {
  const root = withData(t, {
    'application-tenant.yml':
      'leaven.datasource.named.acme.url: sqlite:acme.db\nleaven.migrations.named.acme: migrations',
    'migrations/1_old.up.sql': 'nonsense',
    'migrations/2_new.up.sql': 'select 1',
  })
  t.match(await leaven(t, root, ['migrate', 'baseline']), { code: 2 })
  const shared = ['baseline', '1_old', '--leaven.profiles.active=tenant']
  t.match(await leaven(t, root, ['migrate', ...shared]), { code: 1, stderr: '--data-source' })
  t.strictSame(await migrate(t, root, ...shared, '--data-source', 'default'), [
    0,
    '1_old.up applied',
  ])
  t.strictSame(await migrate(t, root, 'up'), [0, '2_new.up applied'])
})

t.test('a misspelt property is warned of', async (t) => {
  const args = ['migrate', 'status', '--leaven.datasource.ulr=sqlite:other.db']
  t.match(await leaven(t, withData(t), args), { stderr: 'Did you mean leaven.datasource.url?' })
})

t.test('a main module that ends the process does not pass for a migration', async (t) => {
  const root = withData(t, { 'src/main.ts': 'process.exit(0)' })
  t.match(await leaven(t, root, ['migrate', 'up']), { code: 1, stderr: 'before it called run()' })
})
