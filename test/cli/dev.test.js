import { once } from 'node:events'
import { mkdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs'
import { get } from 'node:http'
import { join } from 'node:path'
import t from 'tap'
import { SECRET } from '../security/secured.js'
import { folder } from '../support/folders.js'
import { eventually } from '../support/processes.js'
import { application, controllerSource, spawnLeaven } from './command.js'

function develop(t, files, { env, packages } = {}) {
  const root = application(t, files, packages)
  const dev = spawnLeaven(t, root, ['dev'], { SERVER_ADDRESS: undefined, ...env })
  const url = () => [...dev.output.stdout.matchAll(/Started .*? on (http\S+) in/g)].at(-1)?.[1]
  const textAt = (path) =>
    fetch(url() + path).then(
      (response) => response.text(),
      () => undefined,
    )
  return {
    ...dev,
    root,
    textAt,
    write: (name, text) => writeFileSync(join(root, name), text),
    answers: (path, text) => eventually(async () => (await textAt(path)) === text),
  }
}

t.test('it runs the source on loopback, with the dev profile and the console', async (t) => {
  const dev = develop(t, {
    'application.yml': 'server.address: 0.0.0.0',
    'application-dev.yml': 'mood: curious',
    'src/a.controller.ts': controllerSource(
      'a',
      "[config.get('mood'), config.get('server.address')]",
    ),
  })
  const url = await dev.url()
  t.strictSame(JSON.parse(await dev.textAt('/a')), ['curious', '127.0.0.1'])
  t.equal((await fetch(`${url}/actuator/console`)).status, 200)

  dev.child.kill('SIGTERM')
  t.match(await dev.exited, { code: 0, stdout: 'shutting down' })
  t.equal(await dev.textAt('/a'), undefined, 'the application ends with the command')
})

t.test('it restarts on changes, and survives a broken one', async (t) => {
  const dev = develop(t, { 'src/a.controller.ts': controllerSource('a', "'first'") })
  await dev.url()

  dev.write('src/a.controller.ts', 'export const = 1')
  await eventually(() => dev.output.stderr.includes('Waiting for a change'))
  t.match(dev.output.stderr, /a\.controller\.ts:1:13/)

  dev.write('src/a.controller.ts', controllerSource('a', "config.get('word') ?? 'second'"))
  await t.resolves(dev.answers('/a', 'second'), 'code')

  dev.write('application.yml', 'word: third')
  await t.resolves(dev.answers('/a', 'third'), 'configuration')

  mkdirSync(join(dev.root, 'src/more'))
  dev.write('src/more/b.controller.ts', controllerSource('b', "'new'"))
  await t.resolves(dev.answers('/b', 'new'), 'a new folder')

  dev.child.kill('SIGKILL')
  await t.resolves(dev.answers('/a', undefined), 'no application outlives a killed command')
})

t.test(
  "the actuator keeps to its own host names, and to the application's variables",
  async (t) => {
    const files = {
      'application.yml': 'greeting: ${WHO}',
      '.env': 'COMPOSE_NOTE=personal-in-a-file',
    }
    const dev = develop(t, files, { env: { WHO: 'Ada', CUSTOMER: 'personal-in-the-shell' } })
    const url = `${await dev.url()}/actuator/env`
    const [response] = await once(get(url, { headers: { host: 'other.test' } }), 'response')
    t.equal(response.resume().statusCode, 403)
    t.notMatch(await dev.textAt('/actuator/env'), 'personal-')
    t.match(await dev.textAt('/actuator/env/WHO'), '"value":"Ada"')
  },
)

t.test('it overrides the settings of a deployment, and says so for a variable', async (t) => {
  const dev = develop(
    t,
    { 'application.yml': 'management.endpoint.health.probes.shutdown-delay: 20s' },
    {
      packages: ['jose'],
      env: { LEAVEN_SECURITY_JWT_SECRET: SECRET, MANAGEMENT_ENDPOINT_ENV_SHOW_VALUES: 'never' },
    },
  )
  await dev.printed(/Console: /)
  dev.child.kill('SIGTERM')
  const { stdout, stderr } = await dev.exited
  t.notMatch(stdout, /accepting requests for|web\.roles/)
  t.match(stderr, 'add --management.endpoint.env.show-values=<value>')
})

t.test('a process that the application forks stays to get its messages', async (t) => {
  const dev = develop(t, {
    'src/main.ts': `import { fork } from 'node:child_process'
      const child = fork('echo.js').on('exit', () => console.log('child: gone'))
      child.on('message', (word) => (word === 'idle' ? child.send('hello') : console.log('child:', word)))`,
    // Its last timer ends before it answers, so only the channel keeps it alive.
    'echo.js': `process.on('message', (word) => setTimeout(() => process.send(word), 20).unref())
      process.send('idle')`,
  })
  t.equal((await dev.printed(/child: (\w+)/))[1], 'hello')
})

t.test('it notices a linked folder, and a folder of configuration that goes away', async (t) => {
  const shared = folder(t, { 'word.js': '' })
  const dev = develop(t, { 'src/main.ts': "console.log('ran')", 'config/a/application.yml': '' })
  const noticed = async (path) => {
    await eventually(() => dev.output.stderr.includes(`${path} changed`))
    await eventually(() => dev.output.stderr.endsWith('Waiting for a change.\n'))
  }
  await dev.printed(/ran/)
  symlinkSync(shared, join(shared, 'circle'))
  mkdirSync(join(dev.root, '.more'))
  symlinkSync(shared, join(dev.root, '.more/shared'))
  renameSync(join(dev.root, '.more'), join(dev.root, 'src/more'))
  await t.resolves(noticed('src/more'))
  writeFileSync(join(shared, 'word.js'), '// changed')
  await t.resolves(noticed('src/more/shared/word.js'))
  renameSync(join(dev.root, 'config'), join(dev.root, '.config'))
  await t.resolves(noticed('config'))
})
