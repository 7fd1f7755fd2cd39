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

t.test('modules that import each other get a hint', async (t) => {
  const circular = (own, other) => `import { bean } from 'leaven'
import { ${other} } from './${other}.bean.js'
export const ${own} = bean({ inject: { ${other} }, create: () => 1 })`
  const files = { 'src/a.bean.js': circular('a', 'b'), 'src/b.bean.js': circular('b', 'a') }
  t.match(await failureOf(t, optionsFor(t, files)), {
    code: 'LEAVEN_SCAN_FAILED',
    action: 'circular import',
  })
})
