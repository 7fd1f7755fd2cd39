import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import t from 'tap'
import { project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

const main = (options = '') => `import { run } from 'leaven'
import { it } from './a.bean.js'
void run(import.meta.url, { ${options} })`

const FILES = {
  'application.yml': 'leaven.main.web-application-type: none',
  'src/main.js': main(),
  'src/listing.js': main('components: [it]'),
  'src/a.bean.js': "import { bean } from 'leaven'\nexport const it = bean({ create: () => 1 })",
}
const PLAIN = "import { run } from 'leaven'\nawait run(import.meta.url)"
const REQUIRE =
  "import { createRequire as make } from 'module'; const require = make(import.meta.url)"

const bundle = (root, outfile, options) =>
  build({
    absWorkingDir: root,
    entryPoints: ['src/main.js'],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    logLevel: 'silent',
    ...options,
  })

async function pointsToBuild(t, root, file) {
  const { code, stderr } = await spawnNode(t, file, { cwd: root }).exited
  if (code !== 0) throw new Error(stderr)
  return stderr.includes('`leaven build`')
}

t.test("another tool's bundle points to leaven build", async (t) => {
  const root = project(t, { ...FILES, 'dist/unmarked.js': PLAIN })
  await bundle(root, 'lib/esm.js')
  await bundle(root, 'lib/minified.js', { minify: true })
  await bundle(root, 'lib/common.cjs', { format: 'cjs' })
  await bundle(root, 'lib/whole.js', { packages: 'bundle', banner: { js: REQUIRE } })
  await bundle(root, 'lib/whole.cjs', { packages: 'bundle', format: 'cjs' })
  await bundle(root, 'lib/listing.js', { entryPoints: ['src/listing.js'] })

  t.ok(await pointsToBuild(t, root, 'dist/unmarked.js'), 'with the source in sight')
  rmSync(join(root, 'src'), { recursive: true })
  const files = [
    'esm.js',
    'minified.js',
    'common.cjs',
    'whole.js',
    'whole.cjs',
    '../dist/unmarked.js',
  ]
  for (const file of files) t.ok(await pointsToBuild(t, root, `lib/${file}`), file)
  t.notOk(await pointsToBuild(t, root, 'lib/listing.js'), 'unless it lists its components')
})

t.test('so does one that fails while it loads', async (t) => {
  const root = project(t, FILES)
  await bundle(root, 'lib/whole.js', { packages: 'bundle' })
  t.match(await spawnNode(t, 'lib/whole.js', { cwd: root }).exited, {
    code: 1,
    stderr: /`leaven build`[^]*Dynamic require/,
  })
})

t.test('an application that has nothing to scan gets no warning', async (t) => {
  const files = { 'src/main.js': `// src/main.js\n${PLAIN}`, 'dist/main.js': PLAIN }
  const root = project(t, { ...files, 'application.yml': FILES['application.yml'] })
  for (const file of Object.keys(files)) t.notOk(await pointsToBuild(t, root, file), file)
})
