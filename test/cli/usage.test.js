import { readdirSync } from 'node:fs'
import t from 'tap'
import { manifest } from '../../scripts/project.js'
import { folder } from '../support/folders.js'
import { leaven } from './command.js'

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
