import { lstatSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { basename, delimiter, dirname, join, resolve } from 'node:path'
import { readManifest } from '../../autoconfigure/manifest.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { installation } from '../../diagnostics/installation.ts'
import { additionsNamed } from '../additions.ts'
import { type Command, type Input, misuse } from '../command.ts'
import { failure } from '../errors.ts'
import { givenSource, ownSource } from '../leaven-spec.ts'
import { caller, runPackageManager } from '../package-manager.ts'
import { applicationFiles } from '../templates/application.ts'
import { isOutOfReach } from '../templates/container.ts'
import type { Files } from '../templates/package-files.ts'
import { STARTER_SUFFIX, starterFiles } from '../templates/starter.ts'
import { print, quoted, step, tell } from '../terminal.ts'

/** What git and file managers leave in a folder that is otherwise empty. */
const TRACES = ['.git', '.DS_Store', 'Thumbs.db', 'desktop.ini']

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
    const given = input.values.leaven ? givenSource(input.values.leaven) : undefined
    refuseOccupied(folder)

    const { spec, vendored } = given ?? (await ownSource())
    const written = { ...vendored, ...files(spec) }
    write(folder, written)
    if (/^(?:git\+)?https?:\/\/[^/]*@/.test(spec)) {
      tell(
        "Warning: package.json holds the credentials of Leaven's URL. Take them out before you commit it.",
      )
    }
    if (written.Dockerfile && isOutOfReach(spec)) {
      tell('Leaven stays outside the project, so the Dockerfile needs its tarball in vendor/.')
    }
    if (folder.includes(delimiter)) {
      tell(
        `Warning: scripts cannot find their programs in a folder whose path has a '${delimiter}'.`,
      )
    }
    const { manager } = caller()
    const next = [`${manager} run ${script}`]
    if (input.flags.has('no-install')) next.unshift(`${manager} install`)
    else {
      await step(`Installing with ${manager}`, () =>
        runPackageManager(manager, ['install'], folder),
      )
    }
    const path = displayPath(process.cwd(), folder)
    if (path) next.unshift(`cd ${quoted(path.replace(/^-/, './-'))}`)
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
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .slice(0, 100)
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? []
  // A package named 'leaven' would import itself.
  const name = words.join('-').replace(/^(?:leaven)?$/, 'app')
  return {
    folder,
    files: (leaven) => applicationFiles(name, leaven, additions, caller()),
    script: 'dev',
  }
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
  if (readManifest(installation)?.leaven?.starters.some((it) => it.name === name)) {
    throw misuse(
      create,
      `A built-in starter is named '${name}'. Choose another, such as 'acme-${name}'.`,
    )
  }
  const scope = typed.startsWith('@') ? typed.slice(0, -basename(typed).length) : ''
  if (!/^(?:@[a-z\d][a-z\d._-]*\/)?$/.test(scope)) {
    throw misuse(create, `'${typed}' cannot name a package. Write it like this: @acme/${name}`)
  }
  const isPath = !scope && basename(typed) !== typed
  const folder = resolve(path ?? (isPath ? typed : name + STARTER_SUFFIX))
  return { folder, files: (leaven) => starterFiles(scope, name, leaven), script: 'test' }
}

function refuseOccupied(folder: string): void {
  if (!lstatSync(folder, { throwIfNoEntry: false })) return
  const isFolder = statSync(folder, { throwIfNoEntry: false })?.isDirectory()
  if (isFolder && readdirSync(folder).every((name) => TRACES.includes(name))) return
  throw failure(
    'LEAVEN_CLI_FILE_EXISTS',
    `${folder} already exists and is ${isFolder ? 'not empty' : 'not a folder'}.`,
    'Name a folder that is new or empty.',
  )
}

/** All or nothing: half a project would be in the way of the next attempt. */
function write(folder: string, files: Files): void {
  const made: (string | undefined)[] = []
  try {
    for (const [name, content] of Object.entries(files)) {
      const file = join(folder, name)
      made.push(mkdirSync(dirname(file), { recursive: true }))
      writeFileSync(file, '', { flag: 'wx' })
      made.push(file)
      writeFileSync(file, content)
    }
  } catch (error) {
    for (const path of made) if (path) rmSync(path, { recursive: true, force: true })
    throw error
  }
}
