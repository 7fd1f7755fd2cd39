import t from 'tap'
import { examplesOf } from '../../scripts/check-examples.js'
import { project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

t.test("the tutorial's application passes the tests that the pages show", async (t) => {
  const files = { 'src/main.ts': '', 'application.yml': 'leaven.mail.transport: auto' }
  for (const { language, path, code } of ['getting-started', 'testing'].flatMap((page) =>
    examplesOf(`docs/${page}.md`),
  )) {
    const name = language === 'sql' ? /^-- (\S+)/.exec(code)[1] : path
    if (name) files[name] = code
  }
  const cwd = project(t, files, ['kysely', 'libsql', 'nodemailer'])
  const args = ['--test', '--test-reporter=tap', 'test/users.test.ts', 'test/rolled-back.test.ts']
  t.match(await spawnNode(t, '--import=leaven/register', { cwd, args }).exited, {
    code: 0,
    stdout: /^# pass 3$/m,
  })
})
