import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { manifest, tsc } from '../../scripts/project.js'
import { checkout, folder, link } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { leaven, packageManagers, read } from './command.js'

/** Makes a project, and links this checkout's packages in where the installer would put them. */
async function created(t, name, args) {
  const home = folder(t)
  await leaven(t, home, ['new', ...args, '--leaven', checkout, '--no-install'])
  const root = join(home, name)
  link(checkout, join(root, 'node_modules/leaven'))
  link(join(checkout, 'node_modules/@types'), join(root, 'node_modules/@types'))
  return root
}

const runTests = (t, cwd, file) =>
  spawnNode(t, '--import=leaven/register', { cwd, args: ['--test-reporter=tap', file] }).exited

t.test('a new application compiles, passes its test and answers', async (t) => {
  const root = await created(t, 'shop', ['shop'])
  t.hasProps(JSON.parse(read(root, 'package.json')).scripts, ['start', 'dev', 'build', 'test'])
  t.match(await spawnNode(t, tsc, { cwd: root }).exited, { code: 0 })
  t.match(await runTests(t, root, 'test/hello.test.ts'), { code: 0, stdout: /^# pass 1$/m })
  const started = spawnNode(t, '--import=leaven/register', { cwd: root, args: ['src/main.ts'] })
  t.equal(await (await fetch(`${await started.url()}/hello/say`)).text(), 'Hello, world!')

  const [, schema] = /\$schema=(.+)/.exec(read(root, 'application.yml'))
  t.ok(JSON.parse(read(root, schema)).properties.server, 'the editor finds the schema')
})

t.test('a new starter compiles and passes its four tests', async (t) => {
  const root = await created(t, 'text-messages-leaven-starter', ['--starter', 'text-messages'])
  t.match(await spawnNode(t, tsc, { cwd: root }).exited, { code: 0 })
  t.match(await runTests(t, root, 'test/starter.test.ts'), { code: 0, stdout: /^# pass 4$/m })
})

t.test('--with adds the tested versions and the blocks', async (t) => {
  const root = await created(t, 'My Shop', ['My Shop', '--with', 'postgres,mail'])
  const { name, dependencies, devDependencies } = JSON.parse(read(root, 'package.json'))
  const { kysely, nodemailer, pg, libsql } = manifest.devDependencies
  t.equal(name, 'my-shop')
  t.strictSame(dependencies, { kysely, leaven: `file:${checkout}`, nodemailer, pg })
  t.equal(devDependencies.libsql, libsql, 'the tests get the embedded database')
  t.match(read(root, 'application.yml'), /^leaven\.mail:\n {2}transport: auto$/m)
})

t.test('by default the project depends on a packed copy of the running Leaven', async (t) => {
  const root = folder(t)
  t.match(await leaven(t, root, ['new', '.', '--no-install']), { code: 0 })
  const file = `leaven-${manifest.version}.tgz`
  t.equal(JSON.parse(read(root, 'package.json')).dependencies.leaven, `file:vendor/${file}`)
  t.strictSame(readdirSync(join(root, 'vendor')), [file])
})

t.test('it installs with the package manager that called it, and reports a failure', async (t) => {
  const { env, calls } = packageManagers(t, 1)
  const args = ['new', 'shop', '--leaven', checkout]
  const result = await leaven(t, folder(t), args, { ...env, npm_config_user_agent: 'pnpm/10' })
  t.strictSame(calls(), ['pnpm install'])
  t.match(result, { code: 1, stderr: /LEAVEN_CLI_INSTALL_FAILED[^]*shop: pnpm install/ })
})

t.test('a folder that holds anything is left alone', async (t) => {
  const home = folder(t, { 'shop/notes.txt': 'mine' })
  t.match(await leaven(t, home, ['new', 'shop']), { code: 1, stderr: 'LEAVEN_CLI_FILE_EXISTS' })
  t.strictSame(readdirSync(join(home, 'shop')), ['notes.txt'])
})
