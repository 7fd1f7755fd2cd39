import { existsSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { bystander } from '../support/bystander.js'
import { application, controllerSource, leaven } from './command.js'

async function diagnose(t, files, packages) {
  const { code, stdout } = await leaven(t, application(t, files, packages), ['doctor', '--json'])
  return { code, ...JSON.parse(stdout) }
}

t.test('it creates no bean, opens no connection, and runs nothing after run()', async (t) => {
  const server = await bystander(t)
  const files = {
    'application.yml': `leaven.datasource.url: postgres://127.0.0.1:${server.port}/shop\nlogging.file.name: shop.log`,
    'src/main.ts':
      "import { run } from 'leaven'\nconsole.log('noise')\nawait run(import.meta.url)\nprocess.exit(9)",
    'src/a.bean.ts':
      "import { bean } from 'leaven'\nexport const a = bean({ name: 'a', create: () => process.exit(8) })",
  }
  const root = application(t, files, ['pg'])
  const { code, stdout } = await leaven(t, root, ['doctor', '--json'])
  const { ok, beans, starters } = JSON.parse(stdout)
  t.strictSame([code, ok, server.connections], [0, true, 0])
  t.ok(beans.includes('a'))
  t.ok(starters.find(({ name }) => name === 'datasource').active)
  t.notOk(existsSync(join(root, 'shop.log')))
})

t.test('a fault exits with 1, and names its place', async (t) => {
  const needy = `import { bean, token } from 'leaven'
    export const a = bean({ name: 'a', inject: { it: token('clock') }, create: () => 1 })`
  const cases = [
    [{ 'src/a.bean.ts': needy }, 'LEAVEN_BEAN_MISSING', 'src/a.bean.ts:2'],
    [{ 'application.yml': 'a: [' }, 'LEAVEN_CONFIG', 'application.yml:1'],
    [{ 'application.yml': 'leaven.cache.max-size: many' }, 'LEAVEN_CONFIG', 'application.yml:1'],
    [{ 'src/a.bean.ts': 'export const = 1' }, 'LEAVEN_SCAN_FAILED', 'a.bean.ts:1'],
    [
      { 'src/main.ts': "throw new Error('boom')" },
      'LEAVEN_CLI_ENTRY',
      'src/main.ts failed to load: boom',
    ],
    [{ 'src/main.ts': '' }, 'LEAVEN_CLI_ENTRY', 'did not call run()'],
  ]
  for (const [files, code, message] of cases) {
    t.match(await diagnose(t, files), { code: 1, ok: false, faults: [{ code, message }] }, message)
  }
})

t.test('it warns of a typo, and of controllers that have no routes', async (t) => {
  const { code, warnings } = await diagnose(t, {
    'application.yml': 'server.prot: 1',
    'src/found.controller.ts': controllerSource('found', '1'),
    'src/hidden.controller.ts': controllerSource('hidden', '1').replace('export ', ''),
    'src/users.ts': `${controllerSource('users', '1')}\nprocess.exit(7)`,
    'test/fixture.ts': controllerSource('fixture', '1'),
  })
  t.equal(code, 0)
  t.equal(warnings.length, 3)
  t.match(warnings, [
    /server\.port/,
    /^src\/hidden.*does not export/,
    /^src\/users\.ts.*scan skips/,
  ])
})

t.test('as text it says why a starter is off, for the properties given', async (t) => {
  const args = ['doctor', '--leaven.profiles.active=prod']
  t.match(await leaven(t, application(t), args), {
    code: 0,
    stdout: /off +mail +package 'nodemailer'[^]*No faults.*profiles: prod/,
  })
})
