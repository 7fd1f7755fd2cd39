import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import t from 'tap'
import { filesIn, manifest, tsc } from '../../scripts/project.js'
import { checkout, folder } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { sh, tarball, tools } from './shell.js'

const packed = await tarball(t)
const subpaths = Object.keys(manifest.exports)
  .filter((path) => manifest.exports[path].types)
  .map((path) => posix.join('leaven', path))

t.test('the tarball holds the built package and nothing else', async (t) => {
  const files = (await sh(checkout, ['tar', '--list', '--file', packed])).trim().split('\n')
  const expected =
    /^package\/(?:LICENSE|README\.md|package\.json|dist\/(?:application\.schema\.json|THIRD-PARTY-LICENSES\.txt|(?:src|starters|chunks)\/.+\.(?:js|d\.ts)))$/
  t.strictSame(
    files.filter((file) => !expected.test(file)),
    [],
  )
})

t.test('publint and arethetypeswrong find nothing', async (t) => {
  t.match(await sh(checkout, [join(tools, '.bin/publint'), '--strict', packed]), 'All good!')
  await t.resolves(sh(checkout, [join(tools, '.bin/attw'), packed]))
})

t.test('no page suggests a command that would fetch Leaven from the registry', async (t) => {
  const fetches =
    /\b(?:npx|bunx|dlx|npm exec|(?:npm|pnpm|yarn|bun) (?:i|install|add|create)(?: -\w)?) leaven(?![\w/.-])/
  const pages = ['README.md', ...filesIn('docs', /\.md$/), ...filesIn('sample', /\.md$/)]
  t.strictSame(
    pages.filter((page) => fetches.test(readFileSync(join(checkout, page), 'utf8'))),
    [],
  )
})

t.test('installed in an empty folder', async (t) => {
  const root = folder(t, {
    'package.json': { type: 'module' },
    'main.js': "import { run } from 'leaven'\nawait run(import.meta.url)",
    'hello.controller.js': `import { controller } from 'leaven/web'
      export const hello = controller({ name: 'hello', routes: (route) => ({ say: route.get('/say', () => 'Hello') }) })`,
  })
  const versioned = (name) => `${name}@${manifest.devDependencies[name]}`
  const peers = Object.keys(manifest.peerDependencies)
  await sh(root, ['npm', 'install', packed, versioned('@types/node')])

  /** Leaven's own declarations are checked too, which `skipLibCheck` would prevent. */
  async function typeErrorsOf(imported) {
    const lines = imported.map((path, index) => `export * as entry${index} from '${path}'`)
    writeFileSync(join(root, 'types.ts'), lines.join('\n'))
    const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node', 'types.ts']
    const output = await sh(root, [process.execPath, tsc, ...flags]).catch(({ message }) => message)
    return output.match(/^(?:types\.ts|node_modules\/leaven\/|error).*/gm) ?? []
  }

  await t.test('it brings no driver', async (t) => {
    t.strictSame(
      peers.filter((name) => existsSync(join(root, 'node_modules', name))),
      [],
    )
  })

  await t.test('it runs an application', async (t) => {
    const url = await spawnNode(t, join(root, 'main.js')).url()
    t.equal(await (await fetch(`${url}/say`)).text(), 'Hello')
  })

  await t.test('the entries that need no driver have complete types without one', async (t) => {
    const plain = ['', '/web', '/actuator', '/testing', '/datasource', '/security', '/scheduling']
    t.strictSame(await typeErrorsOf(plain.map((path) => `leaven${path}`)), [])
  })

  await t.test('with the drivers, every subpath loads and has types', async (t) => {
    await sh(root, ['npm', 'install', ...peers.map(versioned)])
    t.strictSame(await typeErrorsOf(subpaths), [])
    const imports = subpaths.map((path) => `import '${path}'`).join('\n')
    await t.resolves(sh(root, [process.execPath, '--input-type=module', '--eval', imports]))
  })
})
