import { realpathSync } from 'node:fs'
import t from 'tap'
import { manifest } from '../../scripts/project.js'
import { folder } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { pathOf } from '../support/programs.js'
import { created } from './command.js'

const npm = realpathSync(pathOf('npm'))
const root = await created(t, 'shop')

for (const script of ['start', 'dev']) {
  for (const signal of ['SIGTERM', 'SIGINT']) {
    t.test(`${signal} to \`npm run ${script}\` shuts the server down in order`, async (t) => {
      const args = ['run', script, '--', '--hello.name=Ada']
      const env = { HOME: folder(t), npm_config_update_notifier: 'false' }
      const { child, url, exited } = spawnNode(t, npm, { cwd: root, args, env })
      // SIGKILL would end only npm.
      t.teardown(() => (child.kill('SIGTERM'), exited))
      const address = `${await url()}/hello/say`
      t.equal(await (await fetch(address)).text(), 'Hello, Ada!', 'it gets its arguments')

      child.kill(signal)

      t.match(await exited, { code: 0, stdout: `Received ${signal}; shutting down` })
      await t.rejects(fetch(address))
    })
  }
}

t.test("this repository's servers take the shell's place in the same way", async (t) => {
  t.match(manifest.scripts, { start: /^exec node /, conduit: /^exec node / })
})
