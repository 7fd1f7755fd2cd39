import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { inlinePage } from './inline-page.js'
import { manifest, root } from './project.js'

// As installed, these are hundreds of small files, and cost more to import than Fastify does.
const BUNDLED = ['typebox', 'yaml']

/** Bundles each entry of package.json. Shared code goes into chunks, so it exists once. */
export async function bundle() {
  const outputs = [
    ...Object.values(manifest.exports).flatMap((target) => target.default ?? []),
    ...manifest.leaven.starters.map((starter) => starter.module),
    ...Object.values(manifest.bin),
    // Node.js loads module hooks by their path, in a thread of their own.
    'dist/src/cli/typescript/hooks.js',
  ]
  await build({
    absWorkingDir: root,
    entryPoints: [...new Set(outputs)].map((file) =>
      file.replace(/^(\.\/)?dist\/(.*)\.js$/, '$2.ts'),
    ),
    outbase: '.',
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    logLevel: 'warning',
    plugins: [
      inlinePage,
      { name: 'packages', setup: (it) => it.onResolve({ filter: /^[^./]/ }, resolvePackage) },
    ],
  })
  copyFileSync(
    join(root, 'docs/application.schema.json'),
    join(root, 'dist/application.schema.json'),
  )
  writeFileSync(join(root, 'dist/THIRD-PARTY-LICENSES.txt'), BUNDLED.map(licenseOf).join('\n\n'))
}

function resolvePackage({ path, kind }) {
  // Its build for Node is CommonJS, which cannot be trimmed to what is used.
  if (path === 'yaml') return { path: join(root, 'node_modules/yaml/browser/index.js') }
  const [name] = path.split('/')
  const isOurs = kind === 'entry-point' || name === 'leaven' || BUNDLED.includes(name)
  return isOurs ? undefined : { external: true }
}

function licenseOf(name) {
  const folder = join(root, 'node_modules', name)
  const file = readdirSync(folder).find((entry) => /^licen[sc]e/i.test(entry))
  return `${name} is bundled under this license:\n\n${readFileSync(join(folder, file), 'utf8')}`
}
