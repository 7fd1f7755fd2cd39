import { join } from 'node:path'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { project } from '../support/folders.js'

const exporting = (name) => `import { bean } from 'leaven'
export const it = bean({ name: '${name}', create: () => 1 })
export const other = 'not a bean'`
const explosive = "throw new Error('it must not be imported')"

const optionsFor = (t, files, options) => {
  const root = project(t, files)
  return { root, main: join(root, 'src/main.js'), ...options }
}

async function scanned(t, files, options) {
  const { beans } = (await appFor(t, optionsFor(t, files, options))).describe()
  return beans.filter(({ kind, starter }) => kind === 'bean' && !starter).map(({ name }) => name)
}

t.test('files with the six suffixes are imported, at any depth, and no others', async (t) => {
  const kinds = ['bean', 'controller', 'job', 'migration', 'service', 'starter']
  const files = {
    ...Object.fromEntries(kinds.map((kind) => [`src/deep/a.${kind}.js`, exporting(kind)])),
    'src/seed.js': explosive,
    'src/a.service.test.js': explosive,
    'src/deep/a.service.d.ts': explosive,
    'src/deep/a.service.ts': explosive,
    'src/node_modules/x/a.bean.js': explosive,
    'scripts/a.job.js': explosive,
    'src/again.bean.js': "export { it } from './deep/a.bean.js'",
  }
  t.strictSame(await scanned(t, files), kinds)
})

t.test('an exported starter is registered', async (t) => {
  const files = {
    'src/a.starter.js':
      "import { starter } from 'leaven'\nexport default starter({ name: 'local' })",
  }
  t.ok((await appFor(t, optionsFor(t, files))).report.unconditionalClasses.includes('local'))
})

t.test('scan takes globs, or false', async (t) => {
  const files = {
    'src/a.bean.js': explosive,
    'src/parts/b.js': exporting('b'),
    'src/parts/c.js': explosive,
  }
  t.strictSame(await scanned(t, files, { scan: ['./parts/*.js', '!**/c.js'] }), ['b'])
  t.strictSame(await scanned(t, files, { scan: false }), [])
})

t.test('a module that fails to load is named, and the cause is kept', async (t) => {
  const error = await failureOf(t, optionsFor(t, { 'src/a.bean.js': 'export const = 1' }))
  t.match(error, {
    code: 'LEAVEN_SCAN_FAILED',
    message: 'src/a.bean.js failed to load',
    cause: { name: 'SyntaxError' },
  })
})

t.test('a circular import is reported with every file of the circle', async (t) => {
  const circle = (declaration, options, files) => ({
    'src/a.bean.js': `import { bean } from 'leaven'
      import './harmless.js'
      import {
        b,
      } from './parts/index.js'
      export ${declaration} a = bean({ name: 'a', create: () => b })`,
    'src/parts/index.js': "export * from './b.js'",
    'src/parts/b.js': `import { bean } from 'leaven'
      import { a } from '#src/a.bean.js'
      export const b = bean({ name: 'b', ${options}, create: () => 1 })`,
    'src/harmless.js': "import './also-harmless.js'",
    'src/also-harmless.js': "import './harmless.js'",
    'package.json': { type: 'module', imports: { '#src/*': './src/*' } },
    ...files,
  })
  const chain = 'src/a.bean.js → src/parts/index.js → src/parts/b.js → src/a.bean.js'
  const report = (...args) => failureOf(t, optionsFor(t, circle(...args)))

  t.match(await report('const', 'inject: { a }'), {
    code: 'LEAVEN_SCAN_FAILED',
    message: chain,
    action: 'circular import',
  })
  t.match(await report('var', 'provides: a'), { code: 'LEAVEN_DEFINITION_INVALID', message: chain })
  t.match(
    await report('var', 'inject: { a }', { 'src/b.bean.js': "export * from './parts/b.js'" }),
    {
      code: 'LEAVEN_INJECT_UNDEFINED',
      message: /'b'.* injects 'a'[^]*b\.js → src\/a\.bean\.js → /,
    },
  )
  const branching = {
    'src/parts/index.js': "export * from './b.js'; export * from './c.js'",
    'src/parts/c.js': "import '../a.bean.js'",
  }
  t.match(await report('const', 'inject: { a }', branching), {
    message: `${chain}, and also through src/parts/c.js`,
  })
})

t.test('an import that only a bundler can follow is explained', async (t) => {
  const actionFor = async (specifier) => {
    const files = {
      'tsconfig.json': '{ // Shared.\n "extends": "./config/base", }',
      'config/base.json': '{ "compilerOptions": { "paths": { "@/*": ["../src/*"], }, /* ok */ } }',
      'src/lib/index.js': '',
      'src/words.json': '{}',
      'src/a.bean.js': `import '${specifier}'`,
    }
    return (await failureOf(t, optionsFor(t, files))).action
  }
  t.match(await actionFor('@/lib/index.js'), /tsconfig\.json.*"imports" in package\.json/)
  t.match(await actionFor('./lib'), 'the whole name of src/lib/index.js')
  t.match(await actionFor('./words.json'), "with { type: 'json' }")
  t.match(await actionFor('absent'), 'Fix the module')
})
