import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { folder } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { gitUrl, nodeOf, sh, tarball } from './shell.js'

const textAt = async (url) => (await fetch(url)).text()
const leaven = (cwd, ...args) => sh(cwd, ['npx', '--no', 'leaven', ...args])

for (const [origin, specOf] of Object.entries({ 'the tarball': tarball, 'a git URL': gitUrl })) {
  t.test(`a new user gets from ${origin} to a deployed service`, async (t) => {
    const spec = await specOf(t)
    const home = folder(t)
    const root = join(home, 'shop')
    const npx = ['npx', '--yes', `--package=${spec}`, '--', 'leaven']
    await sh(home, [...npx, 'new', 'shop'])
    const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
    t.match(dependencies.leaven, specOf === gitUrl ? spec : 'file:vendor/leaven-')
    t.notOk(
      existsSync(join(root, 'node_modules/kysely')),
      'no driver is installed before its starter',
    )

    await leaven(root, 'add', 'data')
    await leaven(root, 'add', 'mail')
    t.match(JSON.parse(await leaven(root, 'doctor', '--json')), { ok: true, warnings: [] })
    t.match(await sh(root, ['npm', 'test']), /^# fail 0$/m)
    await t.resolves(sh(root, ['npm', 'run', 'typecheck']))
    t.notOk(existsSync(join(root, 'data')), 'the tests leave no database')

    for (const major of [22, 24]) {
      const node = nodeOf(major)
      const url = await spawnNode(t, 'src/main.ts', { cwd: root, node }).url()
      t.equal(await textAt(`${url}/hello/say`), 'Hello, world!', `Node.js ${major} runs the source`)
      await t.resolves(sh(root, ['npm', 'test'], node), `Node.js ${major} runs the tests`)
    }

    writeFileSync(join(root, '.env'), 'HELLO_NAME=developer\n')
    await sh(root, ['npm', 'run', 'build'])
    const elsewhere = folder(t)
    cpSync(join(root, 'dist'), elsewhere, { recursive: true })
    rmSync(root, { recursive: true })
    t.notOk(readdirSync(elsewhere).some((name) => ['.env', 'data'].includes(name)))

    const service = spawnNode(t, 'main.js', { cwd: elsewhere })
    const url = await service.url()
    t.equal(await textAt(`${url}/hello/say`), 'Hello, world!')
    t.match(JSON.parse(await textAt(`${url}/actuator/health`)), { status: 'UP' })
    service.child.kill('SIGTERM')
    t.match(await service.exited, { code: 0 })
  })
}

t.test('a new starter passes its tests, and works in an application', async (t) => {
  const spec = await tarball(t)
  const home = folder(t)
  const npx = ['npx', '--yes', `--package=${spec}`, '--', 'leaven']
  await sh(home, [...npx, 'new', '--starter', 'sms'])
  const starter = join(home, 'sms-leaven-starter')
  t.match(await sh(starter, ['npm', 'test']), /^# pass 4$/m)
  await sh(starter, ['npm', 'pack', '--pack-destination', home])

  const root = join(home, 'shop')
  const all =
    'data,mysql,postgres,mail,openapi,security,cache,redis,scheduling,actuator,web,request-log'
  await sh(home, [...npx, 'new', 'shop', '--with', all])
  await sh(root, ['npm', 'install', '../sms-leaven-starter-0.1.0.tgz'])
  await sh(root, ['npm', 'run', 'build'])
  const args = ['--debug']
  const built = spawnNode(t, join(root, 'dist/main.js'), { args })
  t.equal(await textAt(`${await built.url()}/hello/say`), 'Hello, world!')
  t.match(built.output.stdout, /Positive matches[^]*\bsms\b[^]*Negative matches/)
})
