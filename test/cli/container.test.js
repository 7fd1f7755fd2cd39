import { execSync } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, readdirSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import t from 'tap'
import { folder } from '../support/folders.js'
import { install, leaven, read } from './command.js'
import { buildImage, startContainer } from './image.js'

t.test("a new project's Dockerfile gives a service that is healthy, and stops", async (t) => {
  const home = folder(t, { 'leaven-0.1.0.tgz': '' })
  const args = ['--with', 'data,security', '--leaven', 'leaven-0.1.0.tgz', '--no-install']
  await leaven(t, home, ['new', 'shop', ...args])
  const root = join(home, 'shop')
  const local = ['.env', '.env.local', 'config/.env', 'data/application.db', 'node_modules/a.js']
  cpSync(folder(t, Object.fromEntries(local.map((name) => [name, '']))), root, { recursive: true })

  // The step that needs the registry is run in test/release.
  const image = await buildImage(t, root, (command, cwd) => {
    if (!command.includes('npm install')) return execSync(command, { cwd, stdio: 'pipe' })
    const copied = [...local, 'vendor/leaven-0.1.0.tgz'].filter((it) => existsSync(join(cwd, it)))
    t.strictSame(copied, ['vendor/leaven-0.1.0.tgz'])
    return install(cwd)
  })
  t.match(image, { user: 'node', cmd: ['node', 'main.js'] })
  t.strictSame(readdirSync(join(image.app, 'data')), [], 'a volume finds a folder to take after')

  const container = await startContainer(t, image, { LEAVEN_SECURITY_JWT_SECRET: 's'.repeat(32) })
  t.equal((await fetch(`${container.url}/hello/say`)).status, 401, 'the check needed no token')
  t.ok(existsSync(join(image.app, 'data/application.db')), 'the user can write the database')

  const sick = createServer((_, response) => response.writeHead(503).end())
  await once(sick.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => sick.close())
  for (const name of ['PORT', 'SERVER_PORT', 'MANAGEMENT_SERVER_PORT']) {
    t.equal(await container.health({ [name]: sick.address().port }), 1, `503 at ${name}`)
  }
  t.equal(await container.stop(), 0)
  t.equal(await container.health(), 1)
})

t.test(
  'the Dockerfile and the scripts suit the package manager that made the project',
  async (t) => {
    const cases = [
      ['pnpm/10.1.0', 'npx --yes pnpm@10 install', 'exec leaven dev'],
      ['yarn/4.5.0', 'corepack yarn@4 install', 'leaven dev'],
    ]
    for (const [agent, command, script] of cases) {
      const root = folder(t)
      const args = ['new', '.', '--leaven', 'https://example.test/leaven.tgz', '--no-install']
      await leaven(t, root, args, { npm_config_user_agent: agent })
      t.match(read(root, 'Dockerfile'), `\nRUN ${command}\n`)
      t.equal(JSON.parse(read(root, 'package.json')).scripts.dev, script)
    }
  },
)
