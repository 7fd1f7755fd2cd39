import { once } from 'node:events'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import t from 'tap'
import { project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

const beans = (code) => `import { bean, Runner } from 'leaven'\n${code}`
const noisy = beans(
  "export const it = bean({ create: () => 1, destroy: () => console.log('destroyed') })",
)

function launch(t, files, args) {
  const root = project(t, {
    'src/main.js': "import { run } from 'leaven'\nawait run(import.meta.url)",
    ...files,
  })
  return spawnNode(t, join(root, 'src/main.js'), { args, cwd: tmpdir() })
}

for (const signal of ['SIGTERM', 'SIGINT']) {
  t.test(
    `it listens, says so in one line, and on ${signal} destroys the beans and exits with 0`,
    async (t) => {
      const app = launch(t, {
        'src/a.bean.js': noisy,
        'application.yml': 'spring.profiles.active: eu',
      })
      const url = await app.url()
      t.equal((await fetch(url)).status, 404)
      t.match(JSON.parse(app.output.stdout), {
        url,
        profiles: ['eu'],
        startupMs: Number,
        msg: /^Started shop on /,
      })
      app.child.kill(signal)
      t.match(await app.exited, { code: 0, stdout: 'destroyed', stderr: /^$/ })
    },
  )
}

t.test('a second signal cuts shutdown short', async (t) => {
  const stuck = beans(
    "export const it = bean({ create: () => 1, destroy: () => new Promise(() => console.log('stuck')) })",
  )
  const app = launch(t, { 'src/a.bean.js': stuck })
  await app.url()
  app.child.kill('SIGTERM')
  await app.printed(/stuck/)
  app.child.kill('SIGTERM')
  t.match(await app.exited, { code: 1, stderr: 'during shutdown' })
})

t.test('a signal during start-up unwinds it', async (t) => {
  const slow = beans(`export const it = bean({
    create: () => new Promise((resolve) => (process.once('SIGTERM', resolve), console.log('creating'))),
    destroy: () => console.log('destroyed'),
  })`)
  const app = launch(t, { 'src/a.bean.js': slow })
  await app.printed(/creating/)
  app.child.kill('SIGTERM')
  t.match(await app.exited, { code: 0, stdout: /^(?![^]*Started)[^]*destroyed/, stderr: /^$/ })
})

t.test('a failure is a report without a stack, unless --debug asks for one', async (t) => {
  const files = {
    'src/a.bean.js': beans(
      "export const it = bean({ name: 'users', create: () => JSON.parse('{') })",
    ),
  }
  const [plain, debug] = await Promise.all([
    launch(t, files).exited,
    launch(t, files, ['--debug']).exited,
  ])
  t.equal(plain.code, 1)
  t.match(
    plain.stderr,
    /^\nAPPLICATION FAILED TO START {2}\(LEAVEN_BEAN_CREATE_FAILED\)\n\nDescription:\n {2}Bean 'users' \(src\/a\.bean\.js:2\).*\n\nAction:\n.*\n\n$/,
  )
  t.match(debug.stderr, /Caused by: SyntaxError[^]*a\.bean\.js:2/)
  t.match(debug.stdout, 'CONDITIONS EVALUATION REPORT')
})

t.test('a port in use gets a report', async (t) => {
  const server = createServer().listen(0, '127.0.0.1')
  t.teardown(() => server.close())
  await once(server, 'listening')
  const { port } = server.address()
  const { code, stdout, stderr } = await launch(t, { 'src/a.bean.js': noisy }, [
    `--server.port=${port}`,
  ]).exited
  t.equal(code, 1)
  t.match(stderr, new RegExp(`LEAVEN_PORT_IN_USE[^]*${port}[^]*server\\.port`))
  t.match(stdout, 'destroyed')
})

t.test('a scanned module that imports main gives a message, not a hang', async (t) => {
  const files = {
    'src/a.service.js': "import './shared.js'",
    'src/shared.js': "import {\n} from './main.js'",
  }
  t.match(await launch(t, files).exited, {
    code: 1,
    stderr: /LEAVEN_SCAN_IMPORTS_MAIN[^]*a\.service\.js → src\/shared\.js → src\/main\.js/,
  })
})

t.test('without a web server, the runners run and the process ends by itself', async (t) => {
  const job = beans(`export const it = bean({ provides: Runner, create: () => ({ positionals }) => {
    console.log('ran', ...positionals)
    process.exitCode = 3
  } })`)
  const files = { 'src/a.bean.js': noisy, 'src/b.bean.js': job }
  const { code, stdout } = await launch(t, files, [
    '--leaven.main.web-application-type=none',
    'import',
  ]).exited
  t.equal(code, 3)
  t.match(stdout, /Started shop in [^]*ran import\ndestroyed\n$/)
})

t.test('banner.txt is printed with its placeholders, unless the banner is off', async (t) => {
  const files = { 'banner.txt': '** ${application.title} in ${shop.city} **\n' }
  const args = ['--leaven.main.web-application-type=none', '--shop.city=Ghent']
  const [on, off] = await Promise.all(
    [[], ['--spring.main.banner-mode=off']].map(
      (more) => launch(t, files, [...args, ...more]).exited,
    ),
  )
  t.match(on.stdout, /^\*\* shop in Ghent \*\*\n/)
  t.notMatch(off.stdout, '**')
})

t.test('the readable format has a banner, and keeps text from forging a line', async (t) => {
  const forger = `import { bean, Logger } from 'leaven'
export const it = bean({ name: 'users', inject: { log: Logger }, create: ({ log }) => log.warn({ id: 7 }, 'a\\nb\\u001b[2J') })`
  const { stdout } = await launch(t, { 'src/a.bean.js': forger }, [
    '--logging.format=pretty',
    '--leaven.main.web-application-type=none',
  ]).exited
  t.match(stdout, 'Leaven')
  t.match(stdout, /^\d\d:\d\d:\d\d {2}WARN users +a\\nb\\u001b\[2J id=7$/m)
})
