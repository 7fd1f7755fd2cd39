import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { displayPath } from '../../config/sources/locations.ts'
import { additionsNamed } from '../additions.ts'
import { type Command, type Input, misuse } from '../command.ts'
import { failure } from '../errors.ts'
import { checkedSpec, specOfThisLeaven } from '../leaven-spec.ts'
import { callingPackageManager, runPackageManager } from '../package-manager.ts'
import { applicationFiles } from '../templates/application.ts'
import type { Files } from '../templates/package-files.ts'
import { STARTER_SUFFIX, starterFiles } from '../templates/starter.ts'
import { print, step } from '../terminal.ts'

export const create: Command = {
  name: 'new',
  summary: 'Makes an application, or a starter package',
  usage: ['<dir> [--with data,mail,...] [--leaven <spec>]', '--starter <name> [dir]'],
  details:
    'The folder must be new or empty. Unless --leaven says otherwise, the project depends on this\n' +
    'very Leaven: on its git commit if it came from one, or else on a copy packed into vendor/.',
  options: {
    with: { value: '<starters>', description: 'Adds starters, as `leaven add` does' },
    starter: { value: '<name>', description: `Makes the package <name>${STARTER_SUFFIX}` },
    leaven: { value: '<spec>', description: 'The git URL, tarball or folder to take Leaven from' },
    'no-install': { description: 'Writes the files, and installs nothing' },
  },
  mostPositionals: 1,
  async run(input) {
    const { folder, files, script } = input.values.starter ? aStarter(input) : anApplication(input)
    const given = input.values.leaven && checkedSpec(input.values.leaven)
    refuseOccupied(folder)

    const spec = given ?? (await step('Preparing Leaven', () => specOfThisLeaven(folder)))
    for (const [name, text] of Object.entries(files(spec))) {
      mkdirSync(dirname(join(folder, name)), { recursive: true })
      writeFileSync(join(folder, name), text, { flag: 'wx' })
    }
    const manager = callingPackageManager()
    const next = [`${manager} run ${script}`]
    if (input.flags.has('no-install')) next.unshift(`${manager} install`)
    else {
      await step(`Installing with ${manager}`, () =>
        runPackageManager(manager, ['install'], folder),
      )
    }
    const path = displayPath(process.cwd(), folder)
    if (path) next.unshift(`cd ${/^[\w./-]+$/.test(path) ? path : JSON.stringify(path)}`)
    print(`Created ${folder}. Next:\n\n${next.map((line) => `  ${line}\n`).join('')}`)
  },
}

interface Template {
  readonly folder: string
  readonly files: (leaven: string) => Files
  /** The script to try first. */
  readonly script: string
}

function anApplication({ positionals: [path], values }: Input): Template {
  if (!path) throw misuse(create, 'Name the folder of the new application.')
  const additions = additionsNamed([values.with ?? ''])
  const folder = resolve(path)
  const words =
    basename(folder)
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? []
  // A package named 'leaven' would import itself.
  const name = words.join('-').replace(/^(?:leaven)?$/, 'app')
  return { folder, files: (leaven) => applicationFiles(name, leaven, additions), script: 'dev' }
}

function aStarter({ positionals: [path], values }: Input): Template {
  if (values.with) throw misuse(create, '--with is for applications, not for --starter.')
  const typed = values.starter!
  const name = basename(typed).replace(new RegExp(`${STARTER_SUFFIX}$`), '')
  if (!/^[a-z][a-z\d]*(?:-[a-z\d]+)*$/.test(name)) {
    throw misuse(
      create,
      `'${name}' cannot name a starter. Use lower-case words, such as 'text-messages'.`,
    )
  }
  const scope = /^@[\w.-]+\//.exec(typed)?.[0] ?? ''
  const isPath = !scope && basename(typed) !== typed
  const folder = resolve(path ?? (isPath ? typed : name + STARTER_SUFFIX))
  return { folder, files: (leaven) => starterFiles(scope, name, leaven), script: 'test' }
}

function refuseOccupied(folder: string): void {
  if (!existsSync(folder)) return
  const isFolder = statSync(folder).isDirectory()
  if (isFolder && readdirSync(folder).every((name) => name === '.git')) return
  throw failure(
    'LEAVEN_CLI_FILE_EXISTS',
    `${folder} already exists and is ${isFolder ? 'not empty' : 'a file'}.`,
    'Name a folder that is new or empty.',
  )
}
