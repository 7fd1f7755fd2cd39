import { copyFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { bundledPackages, licenses } from './bundled-packages.js'
import { inlinePage } from './inline-page.js'
import { manifest, root } from './project.js'

/** Bundles each entry of package.json. Shared code goes into chunks, so it exists once. */
export async function bundle() {
  const outputs = [
    ...Object.values(manifest.exports).flatMap((target) => target.default ?? []),
    ...manifest.leaven.starters.map((starter) => starter.module),
    ...Object.values(manifest.bin),
    // Node.js loads module hooks by their path, in a thread of their own.
    'dist/src/cli/typescript/hooks.js',
    'dist/src/autoconfigure/links/hooks.js',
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
    plugins: [inlinePage, bundledPackages],
  })
  copyFileSync(
    join(root, 'docs/application.schema.json'),
    join(root, 'dist/application.schema.json'),
  )
  writeFileSync(join(root, 'dist/THIRD-PARTY-LICENSES.txt'), licenses())
}
