import { readdirSync } from 'node:fs'
import t from 'tap'
import { manifest } from '../../scripts/project.js'
import { folder } from '../support/folders.js'
import { application, leaven } from './command.js'

t.test('every verb in the overview explains itself, and does nothing else', async (t) => {
  const root = folder(t)
  const { stdout } = await leaven(t, root, ['--help'])
  const verbs = stdout.match(/(?<=^ {2})\w+/gm)
  t.strictSame(verbs, ['new', 'add', 'dev', 'doctor', 'config', 'migrate', 'build'])
  for (const verb of verbs) {
    t.match(await leaven(t, root, [verb, '--help']), { code: 0, stdout: `Usage: leaven ${verb} ` })
  }
  t.strictSame(readdirSync(root), [])
})

t.test('--version prints the version', async (t) => {
  t.equal((await leaven(t, folder(t), ['--version'])).stdout, `${manifest.version}\n`)
})

t.test('wrong usage exits with 2, and says what is wrong', async (t) => {
  const root = folder(t)
  const cases = {
    biuld: "Did you mean 'build'?",
    'doctor --jsno': "Did you mean '--json'?",
    'doctor --json=yes': '--json takes no value',
    'build --out': '--out needs a value',
    'build extra': "'extra' is one argument too many",
    new: 'Name the folder',
    'new shop --with dta': "Did you mean 'data'?",
    'new shop --leaven 0.1.0': 'not on the npm registry',
    'new --starter Text_Messages': 'cannot name a starter',
    'new --starter mail': "A built-in starter is named 'mail'",
    'new --starter @Acme/sms': 'cannot name a package',
    '--debug doctor': 'The command comes first',
    'migrate up --leaven.datasource.url mysql://app:hunter2@db.example.test':
      /url=<value>[^]*app:\*+@db/,
    add: 'Name a starter',
    'migrate down': 'is not an action',
    'migrate new': 'Name the migration',
  }
  for (const [line, stderr] of Object.entries(cases)) {
    t.match(await leaven(t, root, line.split(' ')), { code: 2, stdout: /^$/, stderr }, line)
  }
  t.strictSame(readdirSync(root), [])
})

t.test('without an application, a verb exits with 1 and says how to get one', async (t) => {
  t.match(await leaven(t, folder(t), ['build']), { code: 1, stderr: 'leaven new <dir>' })
  const root = folder(t, { 'package.json': {} })
  t.match(await leaven(t, root, ['dev']), { code: 1, stderr: 'has no src/main.ts' })
})

t.test("--help after a lone -- is the application's", async (t) => {
  const result = await leaven(t, application(t), ['config', 'server.port', '--', '--help'])
  t.match(result, { code: 0, stdout: /^server\.port = / })
})

t.test('a broken package.json is named, and not quoted', async (t) => {
  const cases = [
    ['{\n"a": "hunter2",\n}', 'is not valid JSON'],
    ['{ "a": hunter2 }', 'is not valid JSON'],
    [Buffer.from('\uFEFF{}', 'utf16le'), 'save it as UTF-8'],
    ['null', 'does not hold an object'],
  ]
  for (const [content, problem] of cases) {
    const { code, stderr } = await leaven(t, folder(t, { 'package.json': content }), ['add', 'web'])
    t.equal(code, 1)
    t.match(stderr, new RegExp(`package\\.json[^]*${problem}`))
    t.notMatch(stderr, 'hunter2')
  }
})
