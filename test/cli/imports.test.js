import { cpSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { checkout, link } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { application, leaven } from './command.js'

const REGISTER = { NODE_OPTIONS: '--import=leaven/register' }
const exporting = (word) => `export default '${word}'`

const IMPORTS = {
  alias: '@/lib/alias',
  suffixed: '@/lib/suffixed.js',
  shadow: 'shadow',
  base: 'lib/base',
  bare: './lib/bare',
  folder: './folder',
  slash: './folder/slash/',
  twin: './lib/twin.js',
  subpath: '#lib/subpath',
  deep: 'old/deep',
  jsx: './lib/page',
  decorated: './lib/decorated.ts',
}

const FILES = {
  'package.json': { type: 'module', imports: { '#lib/*': './src/lib/*.js' } },
  'tsconfig.json': '{\n  // Shared.\n  "extends": "presets/base",\n}',
  'node_modules/presets/package.json': { name: 'presets' },
  'node_modules/presets/base.json': `{ "compilerOptions": {
    "baseUrl": "\${configDir}/src", "paths": { "@/*": ["./*"], "shadow": ["./lib/shadow"], },
    "experimentalDecorators": true, "jsxFactory": "String", /* The end. */ } }`,
  'node_modules/shadow/package.json': { name: 'shadow' },
  'node_modules/shadow/index.js': "module.exports = 'the package'",
  'node_modules/old/package.json': { name: 'old' },
  'node_modules/old/deep.js': "module.exports = 'deep'",
  'application.yml': 'leaven.main.web-application-type: none',
  ...Object.fromEntries(
    ['alias', 'suffixed', 'shadow', 'base', 'bare', 'twin', 'subpath'].map((word) => [
      `src/lib/${word}.ts`,
      exporting(word),
    ]),
  ),
  'src/lib/twin.js': exporting('stale'),
  'src/lib/page.tsx': 'export default <jsx />',
  'src/lib/decorated.ts': `let name
    class Thing { @((_: object, key: string) => { name = key }) decorated() {} }
    export default name`,
  'src/folder/index.ts': exporting('folder'),
  'src/folder/slash/index.ts': exporting('slash'),
  'src/words.json': { word: 'json' },
  'src/words.bean.ts': `${Object.entries(IMPORTS)
    .map(([name, specifier]) => `import ${name} from '${specifier}'`)
    .join('\n')}
    import { createRequire } from 'node:module'
    import { word } from './words.json'
    import typed from '@/words.json' with { type: 'json' }
    const required = createRequire(import.meta.url)('./words.json')
    console.log(${Object.keys(IMPORTS).join()}, word, typed.word, required.word)`,
}
const WORDS = `${Object.keys(IMPORTS).join(' ')} json json json`

t.test('the source, doctor and the build resolve imports alike', async (t) => {
  const root = application(t, FILES)
  const fromSource = spawnNode(t, 'src/main.ts', { cwd: root, env: REGISTER })
  t.match(await fromSource.exited, { code: 0, stdout: WORDS, stderr: /^$/ })
  t.match(await leaven(t, root, ['doctor']), { code: 0, stderr: WORDS })
  t.match(await leaven(t, root, ['build']), { code: 0 })
  t.match(await spawnNode(t, join(root, 'dist/main.js')).exited, { code: 0, stdout: WORDS })
})

t.test("what nothing resolves keeps Node's own failure", async (t) => {
  const root = application(t, { ...FILES, 'src/words.bean.ts': "import '@/absent'" })
  t.match(await leaven(t, root, ['doctor']), { code: 1, stdout: "Cannot find package '@/absent'" })
})

t.test('without esbuild, an alias in the main module is explained', async (t) => {
  const root = application(t, { ...FILES, 'src/main.ts': "import '@/lib/alias.ts'" })
  // A linked Leaven would find the esbuild of this checkout.
  const installed = join(root, 'node_modules/leaven')
  rmSync(installed)
  for (const name of ['dist', 'package.json']) {
    cpSync(join(checkout, name), join(installed, name), { recursive: true })
  }
  for (const name of readdirSync(join(checkout, 'node_modules'))) {
    if (name === 'esbuild') continue
    link(join(checkout, 'node_modules', name), join(installed, 'node_modules', name))
  }
  const { stderr } = await spawnNode(t, 'src/main.ts', { cwd: root, env: REGISTER }).exited
  const remedy = process.features.typescript
    ? /tsconfig\.json.*"imports" in package\.json/
    : /npm install --save-dev esbuild/
  t.match(stderr, remedy)
})
