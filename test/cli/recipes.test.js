import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { checkout, folder } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { created, leaven, read, uncommented } from './command.js'

const names = (await leaven(t, checkout, ['add', '--help'])).stdout.match(/(?<=^ {2})\w[\w-]*/gm)

function edited(t, root, edit) {
  const copy = folder(t)
  cpSync(root, copy, { recursive: true })
  writeFileSync(join(copy, 'application.yml'), edit(read(root, 'application.yml')))
  return copy
}

/** In one process, since each start costs more than its test. */
async function passTheirTests(t, roots) {
  const imports = roots.map((root) => `import '${pathToFileURL(root)}/test/hello.test.ts'`)
  const file = join(folder(t, { 'all.mjs': imports.join('\n') }), 'all.mjs')
  const args = ['--test-reporter=tap', file]
  t.match(await spawnNode(t, '--import=leaven/register', { cwd: roots[0], args }).exited, {
    code: 0,
    stdout: `# pass ${roots.length}\n`,
  })
}

t.test('a new project passes its test with each starter, and with all', async (t) => {
  const lists = [...names, names.join(), names.toReversed().join()]
  const roots = await Promise.all(lists.map((list) => created(t, 'shop', ['--with', list])))
  await passTheirTests(t, [...roots, ...roots.map((root) => edited(t, root, uncommented))])

  await t.test('`add` writes what `--with` does', async (t) => {
    const all = roots[names.length]
    const plain = read(await created(t, 'shop'), 'application.yml')
    const root = edited(t, all, () => plain)
    await leaven(t, root, ['add', ...names])
    t.equal(read(root, 'application.yml'), read(all, 'application.yml'))
  })

  await t.test('also where its route needs a token', async (t) => {
    const secure = (yaml) => uncommented(yaml).replace(/.*public-paths.*/, '')
    await passTheirTests(t, [edited(t, roots[names.indexOf('security')], secure)])
  })
})
