import { cpSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { leaven, spawnLeaven } from '../cli/command.js'
import { checkout, folder, link, project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

const SENT = /sent by the application's gateway, with the starter's library/

const body = `const Sms = token('sms')
const sms = starter({ name: 'sms', beans: [bean({
  provides: Sms,
  inject: { log: Logger },
  create: () => 'sent by ' + gateway + ', with ' + library,
})] })`
const SOURCES = {
  module: `import { bean, Logger, starter, token } from 'leaven'
    import 'leaven/web'
    import gateway from 'gateway'
    import library from 'library'
    ${body}
    export { Sms, sms as default }`,
  commonjs: `const { bean, Logger, starter, token } = require('leaven')
    const gateway = require('gateway')
    const library = require('library')
    ${body}
    module.exports = sms
    module.exports.Sms = Sms`,
}
const RUNNER = `import { bean, Runner } from 'leaven'
import { Sms } from 'sms'
export const send = bean({ provides: Runner, inject: { sms: Sms }, create: ({ sms }) => () => console.log(sms) })`

const installed = (name, text) => ({
  [`node_modules/${name}/package.json`]: { name },
  [`node_modules/${name}/index.js`]: `module.exports = ${JSON.stringify(text)}`,
})

function copyLeavenInto(parent) {
  const copy = join(parent, 'node_modules/leaven')
  for (const name of ['dist', 'package.json']) {
    cpSync(join(checkout, name), join(copy, name), {
      recursive: true,
      filter: (path) => !path.endsWith('.d.ts'),
    })
  }
  link(join(checkout, 'node_modules'), join(copy, 'node_modules'))
}

/** An application with a link to a starter, which has its own peers for its tests, or none. */
function linked(t, { own, fromMain, type = 'module', manifest }) {
  const starter = folder(t, {
    'package.json': {
      name: 'sms',
      type,
      exports: './index.js',
      leaven: { starters: ['./index.js'] },
      peerDependencies: { leaven: '*', gateway: '*' },
      ...manifest,
    },
    'index.js': SOURCES[type],
    ...installed('library', "the starter's library"),
    ...(own && installed('gateway', "the starter's gateway")),
  })
  if (own) copyLeavenInto(starter)
  const root = project(t, {
    'package.json': { name: 'shop', type: 'module', dependencies: { leaven: '*', sms: '*' } },
    'application.yml': 'leaven.main.web-application-type: none',
    'src/main.js': `import { run } from 'leaven'
      ${fromMain ? "import 'sms'" : ''}
      await run(import.meta.url)`,
    'src/send.bean.js': RUNNER,
    'test/send.test.js': `import { testApp } from 'leaven/testing'
      import { Sms } from 'sms'
      const app = await testApp()
      console.log(await app.get(Sms))
      await app.close()`,
    ...installed('gateway', "the application's gateway"),
    ...installed('library', "the application's library"),
  })
  link(starter, join(root, 'node_modules/sms'))
  return { root, starter }
}

const node = (t, cwd, first, ...args) => spawnNode(t, first, { cwd, args }).exited

t.test(
  "a linked starter gets the application's Leaven and peers, and keeps its libraries",
  async (t) => {
    for (const options of [{ own: true }, { own: false }, { own: true, type: 'commonjs' }]) {
      const { root } = linked(t, options)
      t.match(
        await node(t, root, 'src/main.js'),
        { code: 0, stdout: SENT },
        JSON.stringify(options),
      )
    }
  },
)

t.test('dev, tests, doctor and the build work, though they import the starter first', async (t) => {
  const { root, starter } = linked(t, { own: true, fromMain: true })
  const out = join(folder(t), 'out')
  const dev = spawnLeaven(t, root, ['dev'])
  await dev.printed(SENT)
  dev.child.kill()
  const [tests, doctor, build] = await Promise.all([
    node(t, root, '--import=leaven/register', 'test/send.test.js'),
    leaven(t, root, ['doctor']),
    leaven(t, root, ['build', '--out', out]),
  ])
  t.match(tests, { code: 0, stdout: SENT })
  t.match(doctor, { code: 0, stdout: /on +sms/ })
  t.match(build, { code: 0, stdout: 'Wrote' })
  rmSync(starter, { recursive: true })
  t.match(await node(t, out, 'main.js'), { code: 0, stdout: SENT })
})

t.test(
  'a main module that imports it before Leaven can step in is told about the link',
  async (t) => {
    const { root } = linked(t, { own: true, fromMain: true })
    const { stderr } = await node(t, root, 'src/main.js')
    t.match(stderr, /is a link.*npm install --install-links/s)
    t.notMatch(stderr, 'peerDependencies')
  },
)

t.test('a starter that depends on Leaven outright is told to make it a peer', async (t) => {
  const manifest = { peerDependencies: undefined, dependencies: { leaven: '*' } }
  const { root } = linked(t, { own: true, manifest })
  t.match(await node(t, root, 'src/main.js'), { code: 1, stderr: 'under peerDependencies' })
})

t.test('a linked starter that is not built is named as a link', async (t) => {
  const { root } = linked(t, { manifest: { leaven: { starters: ['./dist/index.js'] } } })
  const { stderr } = await node(t, root, 'src/main.js')
  t.match(stderr, /'sms' is a link to .*build it there/s)
})
