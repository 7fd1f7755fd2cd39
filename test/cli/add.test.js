import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { loadConfig, start } from 'leaven'
import t from 'tap'
import { manifest } from '../../scripts/project.js'
import { application, leaven, packageManagers, read } from './command.js'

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
    const documents = written
      .replace(/^( *)# (?= *[a-z][\w.-]*:)/gm, '$1')
      .replaceAll('\n\n', '\n---\n')
    writeFileSync(join(root, 'application.yml'), documents)
    const { stdout } = await leaven(t, root, ['doctor', '--json'], env)
    const { faults, warnings } = JSON.parse(stdout)
    t.strictSame([...faults, ...warnings], [])
  })
})
