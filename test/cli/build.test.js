import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { manifest } from '../../scripts/project.js'
import { databaseFor, needs } from '../support/databases.js'
import { link } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { needsRedis, redisFor } from '../support/redis.js'
import { smtpServer } from '../support/smtp.js'
import { application, controllerSource, leaven, read } from './command.js'
import { deployed } from './deployed.js'

async function serve(t, root, properties = {}) {
  const args = Object.entries(properties).map(([key, value]) => `--${key}=${value}`)
  const url = await spawnNode(t, join(root, 'main.js'), { args }).url()
  return (path) => fetch(url + path)
}

t.test('a built folder', async (t) => {
  const terms = "readFileSync(new URL('../resources/terms.txt', import.meta.url), 'utf8')"
  const { root } = await deployed(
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
      'src/round/a.bean.ts': `import { bean } from 'leaven'
        import { b } from './b.ts'
        export const a = bean({ name: 'a', create: () => b })`,
      'src/round/b.ts': `import { bean } from 'leaven'
        import { a } from './a.bean.ts'
        export const b = process.env.CIRCLE && bean({ provides: a, create: () => 1 })`,
      // Fastify has a Request too, and a bundler renames one of the two.
      'src/needy.bean.ts': `import { bean, onProperty } from 'leaven'
        class Request {}
        export const needy = bean({ name: 'needy', when: [onProperty('be.needy')], inject: { it: Request }, create: () => 1 })`,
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

  await t.test('names the files of a circular import, although they are gone', async (t) => {
    t.match(await spawnNode(t, join(root, 'main.js'), { env: { CIRCLE: 'yes' } }).exited, {
      stderr: 'src/round/a.bean.ts → src/round/b.ts → src/round/a.bean.ts',
    })
  })

  await t.test('decides on properties at run time, and keeps names and source lines', async (t) => {
    t.match(await spawnNode(t, join(root, 'main.js'), { args: ['--be.needy=true'] }).exited, {
      code: 1,
      stderr: "Bean 'needy' (src/needy.bean.ts:3) needs 'request'",
    })
  })
})

t.test('a bundle with every built-in starter', async (t) => {
  const packages = Object.keys(manifest.peerDependencies).filter((name) => name !== 'esbuild')
  const files = {
    'application.yml': `
      leaven.mail: { transport: auto, from: shop@example.test }
      leaven.migrations.location: db
      leaven.security: { jwt.random-secret: true, public-paths: /** }
      leaven.web: { security-headers.enabled: true, rate-limit.max: 99, cors.allowed-origins: '*' }
      server.compression.enabled: true
      management.endpoints.web.exposure.include: '*'
      management.endpoint.health.show-details: always`,
    'public/index.html': 'Welcome',
    'db/1_users.sql': "create table users (name text); insert into users values ('Ada');",
    'src/users.controller.ts': `import { Mailer } from 'leaven/mail'
      import { database } from 'leaven/orm'
      import { controller } from 'leaven/web'
      export const users = controller({
        name: 'users',
        inject: { db: database(), mailer: Mailer },
        routes: (route, { db, mailer }) => ({
          list: route.get('/users', () => db.selectFrom('users').selectAll().execute()),
          mail: route.get('/mail', () => mailer.send({ to: 'ada@example.test', subject: 'Hi', text: 'Hi' })),
        }),
      })`,
  }
  const { root, warnings } = await deployed(t, application(t, files, packages))

  await t.test('has only native drivers beside it, and needs no warning', async (t) => {
    t.strictSame(warnings, [])
    t.strictSame(Object.keys(JSON.parse(read(root, 'package.json')).dependencies), ['libsql'])
  })

  await t.test('serves its pages, and sends mail', async (t) => {
    const smtp = await smtpServer(t)
    const get = await serve(t, root, {
      'leaven.mail.host': '127.0.0.1',
      'leaven.mail.port': smtp.port,
    })
    const pages = ['/', '/mail', '/actuator/console', '/actuator/prometheus', '/v3/api-docs']
    for (const path of [...pages, '/swagger-ui', '/swagger-ui/static/swagger-ui-bundle.js']) {
      const response = await get(path)
      t.equal(response.status, 200, path)
      await response.arrayBuffer()
    }
    t.match(smtp.received, [{ subject: 'Hi' }])
    t.ok(existsSync(join(root, 'data')), 'its root is its own folder')
  })

  await t.test("gives Leaven's own beans no place in the bundle", async (t) => {
    const beans = await (await (await serve(t, root))('/actuator/beans')).text()
    const places = new Set([...beans.matchAll(/"resource":"([^":]*)/g)].map(([, place]) => place))
    t.strictSame([...places].sort(), ['leaven', 'src/users.controller.ts'])
  })

  await t.test('reaches Redis', needsRedis, async (t) => {
    const get = await serve(t, root, redisFor(t).properties())
    t.match(await (await get('/actuator/health')).json(), {
      components: { redis: { status: 'UP' } },
    })
  })

  for (const [dialect, options] of Object.entries(needs)) {
    await t.test(`migrates and queries ${dialect}`, options, async (t) => {
      const get = await serve(t, root, (await databaseFor(t, dialect)).properties)
      t.strictSame(await (await get('/users')).json(), [{ name: 'Ada' }])
    })
  }
})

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

t.test(
  'the output folder is none that holds what the build reads, even through a link',
  async (t) => {
    const root = application(t, {
      'src/users/users.controller.ts': controllerSource('users', "'Ada'"),
      'resources/terms.txt': 'Be kind.',
      'notes.txt': 'mine',
    })
    link(join(root, 'src'), join(root, 'linked'))
    link(join(root, 'resources'), join(root, 'dist/resources'))
    const refusals = { linked: 'main.ts', 'src/users': 'users.controller.ts', dist: ': resources' }
    for (const [out, stderr] of Object.entries(refusals)) {
      t.match(await leaven(t, root, ['build', '--out', out]), { code: 1, stderr }, out)
    }
    t.match(await leaven(t, root, ['build', '--out', 'notes.txt']), { stderr: 'is as it was' })
    t.strictSame(readdirSync(join(root, 'src/users')), ['users.controller.ts'])
    t.equal(read(root, 'resources/terms.txt'), 'Be kind.')
    t.equal(read(root, 'notes.txt'), 'mine')
  },
)
