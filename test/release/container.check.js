import { cpSync, existsSync, rmSync } from 'node:fs'
import { basename, join } from 'node:path'
import t from 'tap'
import { buildImage, startContainer } from '../cli/image.js'
import { checkout, folder } from '../support/folders.js'
import { sh, tarball } from './shell.js'

const packed = await tarball(t)
const leavenNew = (home, ...args) =>
  sh(home, [process.execPath, join(checkout, 'dist/src/cli/main.js'), 'new', 'shop', ...args])

const projects = {
  'a lock file': (home) => leavenNew(home, '--with', 'data'),
  'no lock file yet': (home) =>
    leavenNew(home, '--with', 'data', '--leaven', packed, '--no-install'),
  'a link to a folder that the build cannot see': async (home) => {
    const leaven = folder(t, { 'package.json': { name: 'leaven', bin: { leaven: 'main.js' } } })
    await leavenNew(home, '--with', 'data', '--leaven', leaven)
    rmSync(leaven, { recursive: true })
    cpSync(packed, join(home, 'shop/vendor', basename(packed)))
  },
}

for (const [title, create] of Object.entries(projects)) {
  t.test(`every step of the Dockerfile works in a project with ${title}`, async (t) => {
    const home = folder(t)
    await create(home)
    const image = await buildImage(t, join(home, 'shop'), (step, cwd) =>
      sh(cwd, ['sh', '-c', step]),
    )

    const container = await startContainer(t, image)
    t.equal(await (await fetch(`${container.url}/hello/say`)).text(), 'Hello, world!')
    t.ok(existsSync(join(image.app, 'data/application.db')))
    t.equal(await container.stop(), 0)
  })
}
