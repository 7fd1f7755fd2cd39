import { execSync } from 'node:child_process'
import { existsSync, readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { manifest, tsc } from '../../scripts/project.js'
import { checkout, folder } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { created, leaven, packageManagers, read } from './command.js'

const runTests = (t, cwd, file) =>
  spawnNode(t, '--import=leaven/register', { cwd, args: ['--test-reporter=tap', file] }).exited

t.test('a new application compiles, passes its test and answers', async (t) => {
  const root = await created(t, 'shop')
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
  const root = await created(t, 'My Shop', ['--with', 'postgres,mail'])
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

const OFFLINE = ['--leaven', checkout, '--no-install']

t.test("a folder's name gives a package's name, and a `cd` that is safe to paste", async (t) => {
  const names = {
    'Café Müller': 'cafe-muller',
    "$(touch x) `touch y` it's": 'touch-x-touch-y-it-s',
    '-商店': 'app',
    ['a'.repeat(230)]: 'a'.repeat(100),
  }
  const home = folder(t)
  for (const [typed, name] of Object.entries(names)) {
    const { stdout } = await leaven(t, home, ['new', ...OFFLINE, '--', typed])
    t.equal(JSON.parse(read(home, `${typed}/package.json`)).name, name)
    const line = `${/cd .*/.exec(stdout)[0]} && pwd`
    t.equal(execSync(line, { cwd: home, encoding: 'utf8' }), `${join(home, typed)}\n`)
  }
})

t.test('what a file manager leaves does not occupy a folder, and a broken link does', async (t) => {
  const home = folder(t, { 'shop/.DS_Store': '' })
  symlinkSync('nowhere', join(home, 'link'))
  t.match(await leaven(t, home, ['new', 'shop', ...OFFLINE]), { code: 0 })
  t.match(await leaven(t, home, ['new', 'link', ...OFFLINE]), { code: 1, stderr: 'not a folder' })
})

t.test('a failure before the install leaves nothing in the way of the next attempt', async (t) => {
  const home = folder(t)
  const unpacked = await leaven(t, home, ['new', 'shop'], packageManagers(t, 1).env)
  t.match(unpacked, { code: 1, stderr: /npm pack[^]*--leaven/ })

  // The first files fit into the longest path that Linux allows, and the later ones do not.
  const deep = `${home}/${'folder/'.repeat(600)}`.slice(0, 4076)
  t.match(await leaven(t, home, ['new', deep, ...OFFLINE]), { code: 1, stderr: 'shorter name' })
  t.strictSame(readdirSync(home), [])
})

t.test('a tarball is copied into the project', async (t) => {
  const home = folder(t, { 'my downloads/leaven-9.tgz': 'packed' })
  const url = pathToFileURL(join(home, 'my downloads/leaven-9.tgz')).href
  await leaven(t, home, ['new', 'shop', '--leaven', url, '--no-install'])
  const { dependencies } = JSON.parse(read(home, 'shop/package.json'))
  t.equal(dependencies.leaven, 'file:vendor/leaven-9.tgz')
  t.equal(read(home, 'shop/vendor/leaven-9.tgz'), 'packed')
})

t.test('--leaven refuses a path that cannot be Leaven', async (t) => {
  const home = folder(t, { 'notes.txt': '', 'other/package.json': {} })
  const cases = { 'notes.txt': 'not a tarball', other: "not Leaven's", 'out/a.tar.gz': 'neither' }
  for (const [path, stderr] of Object.entries(cases)) {
    t.match(await leaven(t, home, ['new', 'shop', '--leaven', path]), { code: 2, stderr })
  }
  t.notOk(existsSync(join(home, 'shop')))
})

t.test('credentials in a git URL are warned of, and are nowhere but in package.json', async (t) => {
  const root = folder(t)
  const url = 'git+https://ada:hunter2@git.example.test/leaven.git'
  const { stdout, stderr } = await leaven(t, root, ['new', '.', '--leaven', url, '--no-install'])
  t.match(stderr, 'package.json holds the credentials')
  t.notMatch(stdout + stderr + read(root, 'Dockerfile'), 'hunter2')
  t.match(read(root, 'Dockerfile'), /^FROM node:\d+ AS build$/m, 'the image that builds has git')
})

t.test('NODE_ENV=production does not keep the tools from being installed', async (t) => {
  const { env, calls } = packageManagers(t)
  const args = ['new', 'shop', '--leaven', checkout]
  await leaven(t, folder(t), args, { ...env, NODE_ENV: 'production' })
  t.strictSame(calls(), ['npm install'])
})

t.test('it warns of a path that cannot be part of PATH', async (t) => {
  const result = await leaven(t, folder(t), ['new', 'shop:v2', ...OFFLINE])
  t.match(result, { code: 0, stderr: "path has a ':'" })
})
