import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs'
import { writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { installation } from '../diagnostics/installation.ts'
import type { LeavenError } from '../diagnostics/leaven-error.ts'
import { failure } from './errors.ts'
import { runPackageManager } from './package-manager.ts'
import { readPackage } from './project.ts'
import { step, tell } from './terminal.ts'

/** How a new project gets Leaven. */
export interface LeavenSource {
  /** The dependency in `package.json`. */
  readonly spec: string
  /** The tarball that it names, by its path in the project. */
  readonly vendored?: Readonly<Record<string, Buffer>>
}

const NOT_FROM_THE_REGISTRY =
  /^(?:(?:git(?:\+\w+)?|https?|github|gitlab|bitbucket|link|workspace):|git@|npm:(?!leaven(?:@|$)))/
const ON_GITHUB = /^\w[\w-]*\/[\w.-]+(?<!\.tgz|\.tar|\.gz)(?:#.+)?$/
const LARGEST_TARBALL_MB = 100

/** What `--leaven` names. A version would mean a stranger's package of that name. */
export function givenSource(given: string): LeavenSource {
  const path = given.startsWith('file:///')
    ? fileURLToPath(given)
    : resolve(given.replace(/^file:/, ''))
  if (existsSync(path)) return statSync(path).isDirectory() ? linked(path) : copied(path)
  if (ON_GITHUB.test(given)) tell(`There is no ${path}, so ${given} is taken from GitHub.`)
  else if (!NOT_FROM_THE_REGISTRY.test(given)) {
    throw unusable(given, 'is neither a URL nor a path that exists')
  }
  return { spec: given }
}

function linked(folder: string): LeavenSource {
  if (existsSync(join(folder, 'package.json')) && readPackage(folder).bin?.leaven) {
    return { spec: `file:${folder}` }
  }
  throw unusable(folder, "is a folder, but not Leaven's")
}

/** A path outside the project would mean nothing on another machine, or in a container. */
function copied(tarball: string): LeavenSource {
  const [, name] = /([\w.-]*\.(?:tgz|tar|tar\.gz))$/i.exec(tarball) ?? []
  if (!name) throw unusable(tarball, 'is a file, but not a tarball')
  if (statSync(tarball).size > LARGEST_TARBALL_MB * 2 ** 20) {
    throw unusable(tarball, `is larger than ${LARGEST_TARBALL_MB} MB`)
  }
  const path = `vendor/${name.replace(/^\./, 'leaven.')}`
  return { spec: `file:${path}`, vendored: { [path]: readFileSync(tarball) } }
}

function unusable(given: string, problem: string): LeavenError {
  return failure(
    'LEAVEN_CLI_USAGE',
    `--leaven ${given} ${problem}.`,
    'Give a git URL, a tarball or a folder. Leaven is not on the npm registry, so a version will not do.',
  )
}

/** The running Leaven: its git commit if npm noted one, or else a packed copy. */
export async function ownSource(): Promise<LeavenSource> {
  const spec = gitOrigin()
  return spec ? { spec } : step('Preparing Leaven', packed)
}

function gitOrigin(): string | undefined {
  const record = join(installation, '../.package-lock.json')
  if (!existsSync(record)) return undefined
  const { packages } = JSON.parse(readFileSync(record, 'utf8')) as {
    packages?: Record<string, { resolved?: string }>
  }
  const origin = packages?.['node_modules/leaven']?.resolved
  return origin?.startsWith('git') ? origin : undefined
}

async function packed(): Promise<LeavenSource> {
  const manifest = readPackage(installation)
  const copy = mkdtempSync(join(tmpdir(), 'leaven-pack-'))
  try {
    for (const name of ['dist', 'LICENSE', 'README.md']) {
      cpSync(join(installation, name), join(copy, name), { recursive: true })
    }
    // Packing would run the scripts, which build from sources that an installed copy lacks.
    const inert = { ...manifest, scripts: undefined, workspaces: undefined }
    writeFileSync(join(copy, 'package.json'), JSON.stringify(inert, null, 2))
    const args = ['pack', '--loglevel=warn', '--pack-destination=.']
    const remedy = 'Remove the cause, or name a git URL, tarball or folder with --leaven.'
    await runPackageManager('npm', args, copy, remedy)
    return copied(join(copy, `leaven-${manifest.version}.tgz`))
  } finally {
    rmSync(copy, { recursive: true, force: true })
  }
}

/** Dependencies on these packages, at the versions that this Leaven was tested with. */
export function testedVersions(names: readonly string[]): Record<string, string> {
  const { devDependencies = {} } = readPackage(installation)
  return Object.fromEntries(names.map((name) => [name, devDependencies[name]!]))
}
