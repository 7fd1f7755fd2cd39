import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { loadConfig, start } from 'leaven'
import t from 'tap'
import { manifest } from '../../scripts/project.js'
import { folder } from '../support/folders.js'
import { application, leaven, packageManagers, read, uncommented } from './command.js'

const tested = (name) => `${name}@${manifest.devDependencies[name]}`

t.test("it installs tested versions with the project's own package manager", async (t) => {
  const cases = [
    [{}, 'npm install --save-prod'],
    [{ 'pnpm-lock.yaml': '' }, 'pnpm add --save-prod'],
    [{ 'yarn.lock': '' }, 'yarn add'],
    [{ 'package.json': { packageManager: 'bun@1', dependencies: { leaven: '*' } } }, 'bun add'],
  ]
  for (const [files, command] of cases) {
    const { env, calls } = packageManagers(t)
    t.match(await leaven(t, application(t, files), ['add', 'data'], env), { code: 0 })
    t.strictSame(calls(), [`${command} ${tested('kysely')} ${tested('libsql')}`])
  }
})

t.test("a workspace's lock file counts, and a stray one further up does not", async (t) => {
  const cases = [
    [{ 'pnpm-workspace.yaml': '' }, 'pnpm'],
    [{ 'package.json': { workspaces: ['apps/*'] }, 'yarn.lock': '' }, 'yarn'],
    [{ 'package.json': {}, 'yarn.lock': '' }, 'npm'],
  ]
  for (const [files, manager] of cases) {
    const { env, calls } = packageManagers(t)
    const home = folder(t, {
      ...files,
      'apps/shop/package.json': { dependencies: { leaven: '*' } },
    })
    await leaven(t, join(home, 'apps/shop'), ['add', 'mail'], env)
    t.equal(calls()[0].split(' ')[0], manager)
  }
})

t.test('a failed install leaves the configuration as it was', async (t) => {
  const root = application(t, { 'application.yml': 'a: 1\n' })
  t.match(await leaven(t, root, ['add', 'mail'], packageManagers(t, 1).env), { code: 1 })
  t.equal(read(root, 'application.yml'), 'a: 1\n')
})

t.test('repeating it installs and changes nothing', async (t) => {
  const { env, calls } = packageManagers(t)
  const root = application(t, {}, ['nodemailer'])
  await leaven(t, root, ['add', 'mail'], env)
  const first = read(root, 'application.yml')
  t.match(await leaven(t, root, ['add', 'mail'], env), { code: 0, stdout: 'already' })
  t.equal(read(root, 'application.yml'), first)
  t.strictSame(calls(), [])
})

t.test('the rest of the file keeps its bytes and its meaning', async (t) => {
  const profile = '---\nleaven.config.activate.on-profile: prod\nleaven.mail.transport: smtp\n'
  const cases = {
    'no final newline': ['application.yml', '# Grüße\nleaven:\n  application:\n    name:   x', ''],
    'Windows line ends': ['application.yaml', 'leaven:\r\n  application.name: x\r\n', ''],
    'a document for a profile': ['application.yml', 'leaven.application.name: x\n', profile],
    'a properties file': ['config/application.properties', 'spring.application.name=x\n', ''],
  }
  for (const [title, [file, head, tail]] of Object.entries(cases)) {
    const root = application(t, { [file]: head + tail }, ['nodemailer'])
    await leaven(t, root, ['add', 'mail'])
    t.ok(read(root, file).startsWith(head) && read(root, file).endsWith(tail), title)
    const config = await loadConfig({ root, env: { LEAVEN_PROFILES_ACTIVE: 'prod' } })
    t.equal(config.get('leaven.application.name'), 'x')
    t.equal(config.get('leaven.mail.transport'), tail ? 'smtp' : 'auto')
  }
})

t.test('a file keeps its encoding and its line ends', async (t) => {
  const text = 'shop.name: Grüße\n---\nleaven.config.activate.on-profile: prod\n'
  const encodings = {
    'UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
    'UTF-16BE without a mark': (text) => Buffer.from(text, 'utf16le').swap16(),
    'UTF-8 with a mark and CR': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r')}`),
  }
  const extended = async (content) => {
    const root = application(t, { 'application.yml': content }, ['nodemailer'])
    await leaven(t, root, ['add', 'mail'])
    return readFileSync(join(root, 'application.yml'))
  }
  const plain = String(await extended(text))
  t.match(plain, /transport: auto[^]*---/)
  for (const [title, encode] of Object.entries(encodings)) {
    t.strictSame(await extended(encode(text)), encode(plain), title)
  }
})

t.test("the block applies in every profile, and a profile's values only in that", async (t) => {
  const forProd = 'spring.config.activate.on-profile: prod\nshop.name: x\n'
  const cases = [
    ['application.yml', `\uFEFF${forProd}`],
    ['application.properties', `# For production\n${forProd}`],
    ['application.properties', `! Shop\n#---\n${forProd}`],
    ['application.properties', `a=1\n#---\n${forProd}`],
  ]
  for (const [file, text] of cases) {
    const root = application(t, { [file]: text }, ['nodemailer'])
    await leaven(t, root, ['add', 'mail'])
    const config = await loadConfig({ root, env: {} })
    t.strictSame(
      [config.get('leaven.mail.transport'), config.get('shop.name')],
      ['auto', undefined],
    )
  }
})

t.test('a block can be uncommented beside what the file sets under its prefix', async (t) => {
  const yaml = 'leaven.datasource:\n  url: sqlite:shop.db\n'
  const root = application(t, { 'application.yml': yaml }, ['kysely', 'libsql', 'pg'])
  await leaven(t, root, ['add', 'postgres'])
  writeFileSync(join(root, 'application.yml'), uncommented(read(root, 'application.yml')))
  const config = await loadConfig({ root, env: {} })
  t.equal(config.get('leaven.datasource.url'), 'sqlite:shop.db')
  t.equal(config.get('leaven.datasource.username'), 'app')
})

t.test('a file with a fault is left alone, and the fault is given as the reason', async (t) => {
  const root = application(t, { 'application.yml': 'shop:\n\tname: x\n' })
  t.match(await leaven(t, root, ['add', 'cache']), { stdout: /has a fault[^]*time-to-live/ })
  t.equal(read(root, 'application.yml'), 'shop:\n\tname: x\n')
})

t.test('a version that the project chose is kept, and its password is not shown', async (t) => {
  const kysely = 'git+https://ada:hunter2@git.example.test/kysely.git'
  const json = {
    dependencies: { leaven: '*' },
    devDependencies: { kysely },
    optionalDependencies: { libsql: '0.5.0' },
  }
  for (const code of [0, 1]) {
    const { env, calls } = packageManagers(t, code)
    const result = await leaven(t, application(t, { 'package.json': json }), ['add', 'data'], env)
    t.strictSame(calls(), [`npm install --save-prod kysely@${kysely}`])
    t.notMatch(result.stdout + result.stderr, 'hunter2')
  }
})

t.test('a starter that is configured already gets comments only', async (t) => {
  const files = { 'application.yml': 'spring.mail.host: smtp.example.test\n' }
  const root = application(t, files, ['nodemailer'])
  await leaven(t, root, ['add', 'mail'])
  t.equal((await loadConfig({ root, env: {} })).get('leaven.mail.transport'), undefined)
})

t.test('a file that cannot be extended is left alone, and the block is printed', async (t) => {
  const root = application(t, { 'application.yml': '{ a: 1 }' }, ['nodemailer'])
  t.match(await leaven(t, root, ['add', 'mail']), { stdout: /yourself[^]*transport: auto/ })
  t.equal(read(root, 'application.yml'), '{ a: 1 }')
})

t.test('with every starter added', async (t) => {
  const root = application(t, {}, Object.keys(manifest.peerDependencies))
  const names = (await leaven(t, root, ['add', '--help'])).stdout.match(/(?<=^ {2})\w[\w-]*/gm)
  t.match(await leaven(t, root, ['add', ...names], packageManagers(t).env), { code: 0 })
  const written = read(root, 'application.yml')

  await t.test('the application starts with no other edit', async (t) => {
    const properties = { 'leaven.config.strict': true }
    const app = await start({ root, env: {}, properties, logDestination: { write() {} } })
    t.teardown(() => app.close())
    t.hasProps(app.report.positiveMatches, ['datasource', 'mail', 'scheduling'])
  })

  await t.test('each suggestion is a real property with a valid value', async (t) => {
    const env = { DATABASE_PASSWORD: 'x', MAIL_PASSWORD: 'x', JWT_SECRET: 'x'.repeat(32) }
    writeFileSync(join(root, 'application.yml'), uncommented(written))
    // With security on, an exposed actuator is warned of until it has roles.
    const roles = '--management.endpoints.web.roles=operator'
    const { stdout } = await leaven(t, root, ['doctor', '--json', roles], env)
    const { faults, warnings } = JSON.parse(stdout)
    t.strictSame([...faults, ...warnings], [])
  })
})
