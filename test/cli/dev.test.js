import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { application, controllerSource, spawnLeaven } from './command.js'

function develop(t, files) {
  const root = application(t, files)
  const dev = spawnLeaven(t, root, ['dev'], { SERVER_ADDRESS: undefined })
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
