import { join } from 'node:path'
import { bean, loadConfig, onPackage, starter, token } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { link, project } from '../support/folders.js'

const code = (name, when = '') => `import { starter, onProperty } from 'leaven'
export default starter({ name: '${name}', when: [${when}] })`
const explosive = "throw new Error('it must not be imported')"

/** The files of a package in `folder` whose `index.js` is `source`. */
function packageAt(folder, source, manifest = {}) {
  const json = {
    name: folder.split('/').at(-1),
    type: 'module',
    leaven: { starters: ['./index.js'] },
    ...manifest,
  }
  return { [`${folder}/package.json`]: json, [`${folder}/index.js`]: source }
}

const depends = (...names) => Object.fromEntries(names.map((name) => [name, '*']))
const application = (...names) => ({
  'package.json': { dependencies: depends('leaven', ...names) },
})
const isOn = (app, name) => app.describe().starters.some((it) => it.name === name && it.active)

t.test(
  'direct dependencies are read, and those of gathering packages, but nothing else',
  async (t) => {
    const root = project(t, {
      'package.json': {
        dependencies: depends('leaven', 'direct', 'gathering', 'library', 'uninstalled'),
        devDependencies: depends('dev'),
      },
      ...packageAt('node_modules/direct', code('direct'), { exports: './index.js' }),
      ...packageAt('node_modules/gathering', explosive, {
        leaven: {},
        dependencies: depends('@scope/nested', 'direct'),
      }),
      ...packageAt('node_modules/gathering/node_modules/@scope/nested', code('nested'), {
        dependencies: depends('gathering'),
      }),
      ...packageAt('node_modules/library', explosive, {
        leaven: undefined,
        dependencies: depends('hoisted'),
      }),
      ...packageAt('node_modules/hoisted', explosive),
      ...packageAt('node_modules/dev', explosive),
    })
    const app = await appFor(t, { root })
    t.ok(isOn(app, 'direct'))
    t.ok(isOn(app, 'nested'))
  },
)

t.test("pnpm's links and workspace links are followed", async (t) => {
  const store = 'node_modules/.pnpm'
  const root = project(t, {
    ...application('gathering', 'local'),
    ...packageAt(`${store}/gathering@1/node_modules/gathering`, '', {
      leaven: {},
      dependencies: depends('inner'),
    }),
    ...packageAt(`${store}/inner@1/node_modules/inner`, code('inner')),
    ...packageAt('packages/local', code('local')),
  })
  link(
    join(root, store, 'gathering@1/node_modules/gathering'),
    join(root, 'node_modules/gathering'),
  )
  link(
    join(root, store, 'inner@1/node_modules/inner'),
    join(root, store, 'gathering@1/node_modules/inner'),
  )
  link(join(root, 'packages/local'), join(root, 'node_modules/local'))
  const app = await appFor(t, { root })
  t.ok(isOn(app, 'inner'))
  t.ok(isOn(app, 'local'))
})

t.test(
  'onPackage counts what is declared and installed, not what is hoisted or an optional peer',
  async (t) => {
    const names = ['declared', 'through-starter', 'uninstalled', 'hoisted', 'optional-peer']
    const root = project(t, {
      ...application('declared', 'uninstalled', 'gathering'),
      ...packageAt('node_modules/gathering', '', {
        leaven: {},
        dependencies: depends('through-starter'),
        peerDependencies: depends('optional-peer'),
        peerDependenciesMeta: { 'optional-peer': { optional: true } },
      }),
      ...Object.fromEntries(
        names
          .filter((name) => name !== 'uninstalled')
          .map((name) => [`node_modules/${name}/package.json`, {}]),
      ),
    })
    const app = await appFor(t, {
      root,
      starters: names.map((name) => starter({ name, when: [onPackage(name)] })),
    })
    t.strictSame(
      names.filter((name) => isOn(app, name)),
      ['declared', 'through-starter'],
    )
  },
)

t.test(
  'a starter in the long form is skipped, excluded and explained without being imported',
  async (t) => {
    const entry = { name: 'sms', module: './index.js', provides: ['smsSender'], prefixes: ['sms'] }
    const rootWith = (more) =>
      project(t, {
        ...application('sms'),
        ...packageAt('node_modules/sms', explosive, {
          leaven: { starters: [{ ...entry, ...more }] },
        }),
      })

    const root = rootWith({ onPackage: ['twilio'] })
    const skipped = await appFor(t, { root, properties: { 'sms.from': '1' } })
    t.match(skipped.report.negativeMatches.sms.notMatched, [
      { condition: 'onPackage', message: 'twilio' },
    ])
    t.ok(
      skipped.logs.some(({ msg }) =>
        /sms\.from .*no effect, because starter 'sms' is off.*twilio/.test(msg),
      ),
    )

    const components = [bean({ inject: { sms: token('smsSender') }, create: () => 1 })]
    t.match(await failureOf(t, { root, components }), {
      message: "Starter 'sms' would",
      action: 'npm install twilio',
    })

    t.strictSame((await appFor(t, { root: rootWith(), exclude: ['sms'] })).report.exclusions, [
      'sms',
    ])
    t.ok(
      isOn(await appFor(t, { root: rootWith(), starters: [starter({ name: 'sms' })] }), 'sms'),
      'a listed one replaces it',
    )
  },
)

t.test("a manifest's aliases apply before any condition, in every source", async (t) => {
  const starters = [{ name: 'sms', module: './index.js', aliases: { texting: 'sms' } }]
  const root = project(t, {
    ...application('sms'),
    ...packageAt('node_modules/sms', code('sms', "onProperty('sms.from')"), {
      leaven: { starters },
    }),
  })
  t.ok(isOn(await appFor(t, { root, env: { TEXTING_FROM: '1' } }), 'sms'))
  const config = await loadConfig({
    root,
    env: { SMS_FROM: 'weak', SMS_TO: 'own' },
    args: ['--texting.from=strong'],
  })
  t.strictSame([config.get('sms.from'), config.get('texting.to')], ['strong', 'own'])
})

t.test('the off switch stops discovered starters, and leaves listed ones', async (t) => {
  const root = project(t, { ...application('sms'), ...packageAt('node_modules/sms', explosive) })
  for (const key of ['leaven.autoconfigure.enabled', 'spring.boot.enableautoconfiguration']) {
    const app = await appFor(t, {
      root,
      args: [`--${key}=false`],
      starters: [starter({ name: 'mine' })],
    })
    t.strictSame(
      app
        .describe()
        .starters.filter(({ active }) => active)
        .map(({ name }) => name),
      ['mine'],
    )
  }
})

t.test("a manifest's listener hears the early stages", async (t) => {
  const vault =
    "export default { configured: ({ addSource }) => addSource('vault', { 'db.password': 'x' }) }"
  const root = project(t, {
    ...application('vault'),
    ...packageAt('node_modules/vault', vault, { leaven: { listeners: ['./index.js'] } }),
  })
  t.equal((await appFor(t, { root })).config.origin('db.password'), 'vault')
})

t.test('a broken package is named, with what is wrong', async (t) => {
  const failure = (source, manifest) =>
    failureOf(t, {
      root: project(t, {
        ...application('bad'),
        ...packageAt('node_modules/bad', source, manifest),
      }),
    })
  t.match(await failure(explosive), {
    code: 'LEAVEN_STARTER_LOAD_FAILED',
    message: /'bad'.*must not be imported/,
  })
  t.match(await failure('export const a = 1'), {
    code: 'LEAVEN_STARTER_LOAD_FAILED',
    message: 'as its default',
  })
  t.match(await failure('', { leaven: { starters: './index.js' } }), {
    code: 'LEAVEN_MANIFEST_INVALID',
    message: 'not a list',
  })
  t.match(
    await failure(code('b'), { leaven: { starters: [{ name: 'a', module: './index.js' }] } }),
    { message: "as 'a', but its name is 'b'" },
  )
})
