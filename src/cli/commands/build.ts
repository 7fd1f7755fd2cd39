import { resolve } from 'node:path'
import { isTexts } from '../../autoconfigure/manifest.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { failure as coreFailure } from '../../diagnostics/errors.ts'
import { contentsOf } from '../bundling/contents.ts'
import { realPath } from '../bundling/files.ts'
import { checkOutputFolder, writeOutput } from '../bundling/output.ts'
import type { Command } from '../command.ts'
import { optionsOfApplication } from '../handover.ts'
import { entryOf, projectRoot, readPackage } from '../project.ts'
import { print, step, tell } from '../terminal.ts'
import { hasEsbuild, needsEsbuild } from '../typescript/enable.ts'

export const build: Command = {
  name: 'build',
  summary: 'Writes dist/, a folder that runs elsewhere with `node main.js`',
  usage: ['[--out <dir>]'],
  details:
    'The scan, the discovery of starters and onPackage are resolved now; conditions on properties\n' +
    'are decided at run time. Configuration, migrations and the files that the code reads are copied.\n' +
    '.env and data/ never are. A warning names what may be missing.',
  options: { out: { value: '<dir>', description: 'The folder to write, instead of dist' } },
  mostPositionals: 0,
  async run({ values }) {
    const root = projectRoot()
    const entry = entryOf(root)
    const named = values.out ? resolve(values.out) : resolve(root, 'dist')
    const out = realPath(named)
    if (!hasEsbuild()) throw needsEsbuild('leaven build')
    checkOutputFolder(out, [entry])
    const { leaven } = readPackage(root)
    const external = listAt('external', leaven?.external)
    const resources = listAt('resources', leaven?.resources)

    const options = await step('Reading the application', () => optionsOfApplication(root, []))
    const { texts, copies, inputs, packages, warnings } = await step('Bundling', () =>
      contentsOf({ root, entry, options, external, resources }),
    )
    checkOutputFolder(out, inputs)
    writeOutput(out, texts, copies)
    for (const warning of warnings) tell(`Warning: ${warning}`)

    const main = displayPath(process.cwd(), resolve(named, 'main.js'))
    const megabytes = (texts.get('main.js')!.length / 2 ** 20).toFixed(1)
    const beside = [...copies.keys(), ...texts.keys()]
      .map((path) => path.replace(/\/.*/, '/'))
      .filter((path) => !/^(?:main\.js|package\.json$|node_modules\/)/.test(path))
    print(`Wrote ${main} (${megabytes} MB). Run it with: node ${main}`)
    if (beside.length > 0) print(`Beside it: ${[...new Set(beside)].join(', ')}`)
    if (packages.length > 0) {
      print(`In its node_modules, for ${process.platform}-${process.arch}: ${packages.join(', ')}`)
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
