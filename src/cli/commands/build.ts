import { resolve } from 'node:path'
import { filesToScan } from '../../application/scan.ts'
import { discover } from '../../autoconfigure/discovery.ts'
import { isTexts } from '../../autoconfigure/manifest.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { failure as coreFailure } from '../../diagnostics/errors.ts'
import { bundle } from '../bundling/bundle.ts'
import { checkOutputFolder, writeOutput } from '../bundling/output.ts'
import { keptPackageFiles } from '../bundling/packages.ts'
import { prelude } from '../bundling/prelude.ts'
import { resourcesOf } from '../bundling/resources.ts'
import type { Command } from '../command.ts'
import { optionsOfApplication } from '../handover.ts'
import { entryOf, projectRoot, readPackage } from '../project.ts'
import { json } from '../templates/package-files.ts'
import { print, step } from '../terminal.ts'
import { hasEsbuild, needsEsbuild } from '../typescript/enable.ts'

export const build: Command = {
  name: 'build',
  summary: 'Writes dist/, a folder that runs elsewhere with `node main.js`',
  usage: ['[--out <dir>]'],
  details:
    'The scan, the discovery of starters and onPackage are resolved now; conditions on properties\n' +
    'are decided at run time. Configuration, migrations and resources are copied. .env and data/ never are.',
  options: { out: { value: '<dir>', description: 'The folder to write, instead of dist' } },
  mostPositionals: 0,
  async run({ values }) {
    const root = projectRoot()
    const entry = entryOf(root)
    const out = values.out ? resolve(values.out) : resolve(root, 'dist')
    if (!hasEsbuild()) throw needsEsbuild('leaven build')
    const { name, version, leaven } = readPackage(root)
    const external = listAt('external', leaven?.external)

    const options = await step('Reading the application', () => optionsOfApplication(root, []))
    const discovery = discover(root)
    const scanned = await filesToScan(options, root)
    const resources = await resourcesOf(root, options, listAt('resources', leaven?.resources))
    checkOutputFolder(out, [entry, ...resources.values()])

    const { code, map, kept, assets } = await step('Bundling', () =>
      bundle({
        root,
        entry,
        prelude: prelude(root, discovery, scanned),
        declared: discovery.packages,
        external,
      }),
    )
    const dependencies = Object.fromEntries(
      [...kept].map(([name, folder]) => [name, readPackage(folder).version]),
    )
    const manifest = json({ name, version, private: true, type: 'module', dependencies })
    writeOutput(
      out,
      new Map(Object.entries({ 'main.js': code, 'main.js.map': map, 'package.json': manifest })),
      new Map([...resources, ...assets, ...keptPackageFiles(kept)]),
    )

    const main = displayPath(process.cwd(), resolve(out, 'main.js'))
    const copied = new Set([...resources.keys()].map((path) => path.replace(/\/.*/, '/')))
    print(`Wrote ${main} (${(code.length / 2 ** 20).toFixed(1)} MB). Run it with: node ${main}`)
    if (copied.size > 0) print(`Beside it: ${[...copied].join(', ')}`)
    if (kept.size > 0) {
      const platform = `${process.platform}-${process.arch}`
      print(`In its node_modules, for ${platform}: ${[...kept.keys()].join(', ')}`)
    }
  },
}

function listAt(field: string, value: unknown = []): string[] {
  if (isTexts(value)) return value
  throw coreFailure(
    'LEAVEN_MANIFEST_INVALID',
    `package.json: 'leaven.${field}' is not a list of names.`,
    `Write it like this: "leaven": { "${field}": ["name"] }`,
  )
}
