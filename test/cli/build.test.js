import { cpSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { manifest } from '../../scripts/project.js'
import { folder } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { application, controllerSource, leaven, read } from './command.js'

/** Builds the application, and leaves nothing of it but a copy of dist/ in another place. */
async function deployed(t, root) {
  const { code, stderr } = await leaven(t, root, ['build'])
  if (code !== 0) throw new Error(stderr)
  const elsewhere = folder(t)
  cpSync(join(root, 'dist'), elsewhere, { recursive: true })
  rmSync(root, { recursive: true })
  return elsewhere
}

async function serve(t, root, ...args) {
  const url = await spawnNode(t, join(root, 'main.js'), { args }).url()
  return (path) => fetch(url + path)
}

t.test('a built folder', async (t) => {
  const terms = "readFileSync(new URL('../resources/terms.txt', import.meta.url), 'utf8')"
  const root = await deployed(
    t,
    application(t, {
      '.env': 'WORD=private',
      'config/.env.local': 'WORD=private',
      'data/application.db': '',
      'notes.txt': '',
      'application.yml': 'leaven.config.import: extra/words.yml',
      'extra/words.yml': 'word: plain',
      'resources/terms.txt': 'Be kind.',
      'src/word.controller.ts': controllerSource('word', "config.get('word')"),
      'src/terms.controller.ts': `import { readFileSync } from 'node:fs'\n${controllerSource('terms', terms)}`,
      'src/needy.bean.ts': `import { bean, onProperty, token } from 'leaven'
        export const needy = bean({ name: 'needy', when: [onProperty('be.needy')], inject: { it: token('clock') }, create: () => 1 })`,
    }),
  )

  await t.test('holds the configuration and resources, and nothing private', async (t) => {
    t.strictSame(readdirSync(root).sort(), [
      '.leaven-build',
      'application.yml',
      'extra',
      'main.js',
      'main.js.map',
      'package.json',
      'resources',
    ])
  })

  await t.test('runs elsewhere, from any working directory', async (t) => {
    const get = await serve(t, root)
    t.equal(await (await get('/word')).text(), 'plain')
    t.equal(await (await get('/terms')).text(), 'Be kind.')
  })

  await t.test('decides on properties at run time, and names source lines', async (t) => {
    t.match(await spawnNode(t, join(root, 'main.js'), { args: ['--be.needy=true'] }).exited, {
      code: 1,
      stderr: "Bean 'needy' (src/needy.bean.ts:2) needs 'clock'",
    })
  })
})

t.test(
  'every built-in starter works in a bundle, with only native drivers beside it',
  async (t) => {
    const packages = Object.keys(manifest.peerDependencies).filter((name) => name !== 'esbuild')
    const configuration = `
    leaven.mail.transport: inbox
    leaven.migrations.location: db
    leaven.security: { jwt.random-secret: true, public-paths: /** }
    management.endpoints.web.exposure.include: '*'
    management.endpoint.health.show-details: always`
    const files = {
      'application.yml': configuration,
      'db/1_users.sql': "create table users (name text); insert into users values ('Ada');",
      'src/users.controller.ts': `import { database } from 'leaven/orm'
      import { controller } from 'leaven/web'
      export const users = controller({ name: 'users', inject: { db: database() },
        routes: (route, { db }) => ({ list: route.get('/users', () => db.selectFrom('users').selectAll().execute()) }) })`,
    }
    const root = await deployed(t, application(t, files, packages))
    t.strictSame(Object.keys(JSON.parse(read(root, 'package.json')).dependencies), ['libsql'])

    const get = await serve(t, root)
    t.strictSame(await (await get('/users')).json(), [{ name: 'Ada' }])
    const { components } = await (await get('/actuator/health')).json()
    t.match(components, { db: { status: 'UP' }, mail: { status: 'UP' } })
    for (const path of ['/actuator/console', '/actuator/prometheus']) {
      t.equal((await get(path)).status, 200, path)
    }
    t.ok(existsSync(join(root, 'data')), 'its root is its own folder')
  },
)

t.test('a second build removes what is stale, and keeps what is not its own', async (t) => {
  const root = application(t, { 'resources/old.txt': '', 'dist/data/application.db': 'rows' })
  await leaven(t, root, ['build'])
  rmSync(join(root, 'resources'), { recursive: true })
  t.match(await leaven(t, root, ['build']), { code: 0 })
  t.notOk(existsSync(join(root, 'dist/resources')))
  t.equal(read(root, 'dist/data/application.db'), 'rows')

  const before = read(root, 'dist/main.js')
  writeFileSync(join(root, 'src/a.bean.ts'), 'export const = 1')
  t.match(await leaven(t, root, ['build']), { code: 1, stderr: 'src/a.bean.ts:1:14' })
  t.equal(read(root, 'dist/main.js'), before, 'a failed build leaves the last one')
})

t.test("it overwrites no user's file, and copies no private one", async (t) => {
  const root = application(t, { 'out/main.js': 'mine' })
  for (const out of ['out', '.']) {
    t.match(await leaven(t, root, ['build', '--out', out]), { code: 1, stderr: 'FILE_EXISTS' })
  }
  t.equal(read(root, 'out/main.js'), 'mine')

  const listing = { type: 'module', leaven: { resources: ['.env'] } }
  const careless = application(t, { 'package.json': listing, '.env': '' })
  t.match(await leaven(t, careless, ['build']), { code: 1, stderr: 'is never copied' })
})
