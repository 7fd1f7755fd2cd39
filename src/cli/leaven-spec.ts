import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { installation } from '../diagnostics/installation.ts'
import { failure } from './errors.ts'
import { runPackageManager } from './package-manager.ts'
import { readPackage } from './project.ts'

const NOT_FROM_THE_REGISTRY =
  /^(?:(?:git(?:\+\w+)?|https?|github|gitlab|bitbucket|link|workspace):|git@|npm:(?!leaven(?:@|$))|\w[\w-]*\/[\w.-]+(?<!\.tgz)(?:#.+)?$)/

/** What `--leaven` names, as a dependency. A version would mean a stranger's package of that name. */
export function checkedSpec(given: string): string {
  const path = resolve(given.replace(/^file:/, ''))
  if (existsSync(path)) return `file:${path}`
  if (NOT_FROM_THE_REGISTRY.test(given)) return given
  throw failure(
    'LEAVEN_CLI_USAGE',
    `--leaven ${given} is neither a URL nor a path that exists.`,
    'Give a git URL, a tarball or a folder. Leaven is not on the npm registry, so a version will not do.',
  )
}

/** The running Leaven as a dependency: its git commit if npm noted one, or else a packed copy. */
export async function specOfThisLeaven(project: string): Promise<string> {
  return gitOrigin() ?? (await packInto(project))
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

async function packInto(project: string): Promise<string> {
  const manifest = readPackage(installation)
  const copy = mkdtempSync(join(tmpdir(), 'leaven-pack-'))
  try {
    for (const name of ['dist', 'LICENSE', 'README.md']) {
      cpSync(join(installation, name), join(copy, name), { recursive: true })
    }
    // Packing would run the scripts, which build from sources that an installed copy lacks.
    const inert = { ...manifest, scripts: undefined, workspaces: undefined }
    writeFileSync(join(copy, 'package.json'), JSON.stringify(inert, null, 2))
    const vendor = join(project, 'vendor')
    mkdirSync(vendor, { recursive: true })
    await runPackageManager('npm', ['pack', '--loglevel=warn', '--pack-destination', vendor], copy)
    return `file:vendor/leaven-${manifest.version}.tgz`
  } finally {
    rmSync(copy, { recursive: true, force: true })
  }
}

/** Dependencies on these packages, at the versions that this Leaven was tested with. */
export function testedVersions(names: readonly string[]): Record<string, string> {
  const { devDependencies = {} } = readPackage(installation)
  return Object.fromEntries(names.map((name) => [name, devDependencies[name]!]))
}
