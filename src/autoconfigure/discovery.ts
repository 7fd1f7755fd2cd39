import { existsSync, realpathSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Aliases } from '../config/place.ts'
import { duplicateInstall } from '../diagnostics/definition.ts'
import { failure } from '../diagnostics/errors.ts'
import { installation } from '../diagnostics/installation.ts'
import { codeOf, LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { isInstalled, type Link } from './links/link.ts'
import { sharePeers } from './links/share.ts'
import { type Manifest, readManifest, type StarterEntry } from './manifest.ts'

/** A module that a manifest names. Nothing is imported until `load` is called. */
export interface Announced {
  readonly file: string
  /** The package that announces it. */
  readonly owner: string
  readonly load: () => Promise<{ readonly default?: unknown }>
}

export type AnnouncedStarter = Announced & StarterEntry

export interface Discovery {
  readonly application: Pick<Manifest, 'name' | 'version'> | undefined
  readonly starters: readonly AnnouncedStarter[]
  readonly listeners: readonly Announced[]
  /** The dependencies that the application or a starter package declares, and that resolve. */
  readonly packages: readonly string[]
  /** The linked packages that would not find the application's copies of their peers. */
  readonly links?: readonly Link[]
}

/**
 * Reads the manifests of the application, its dependencies, and theirs where they have one. Linked
 * packages get the application's copies of their peers, so this comes before they are imported.
 */
export function discover(root: string): Discovery {
  const home = existsSync(root) ? realpathSync(root) : root
  const application = readManifest(home)
  const manifests = new Map<string, Manifest>()
  for (const manifest of [readManifest(installation), application]) {
    if (manifest) manifests.set(manifest.folder, manifest)
  }
  const packages = new Set<string>()
  const links = new Map<string, Link>()
  for (const { folder, dependencies } of manifests.values()) {
    for (const name of dependencies) {
      const found = locatePackage(name, links.get(folder)?.borrowed.has(name) ? home : folder)
      if (!found) continue
      packages.add(name)
      // Leaven's own libraries announce nothing, so their manifests are not worth reading.
      if (folder === installation || manifests.has(found)) continue
      if (name === 'leaven') throw duplicateInstall(`${folder} depends on`, found)
      const manifest = readManifest(found)
      if (!manifest?.leaven && !manifest?.peers.includes('leaven')) continue
      if (manifest.leaven) manifests.set(found, manifest)
      if (links.has(folder) || !isInstalled(found)) links.set(found, linkOf(manifest, home))
    }
  }
  const astray = [...links.values()].filter(({ borrowed }) => borrowed.size > 0)
  sharePeers(astray)

  const all = [...manifests.values()]
  return {
    application,
    starters: all.flatMap((manifest) =>
      (manifest.leaven?.starters ?? []).map((entry) => ({
        ...entry,
        ...announce(manifest, entry.module, links),
      })),
    ),
    listeners: all.flatMap((manifest) =>
      (manifest.leaven?.listeners ?? []).map((module) => announce(manifest, module, links)),
    ),
    packages: [...packages],
    links: astray,
  }
}

/** In a workspace, both sides mostly see the same copies already, and nothing is borrowed. */
function linkOf({ folder, peers, dependencies }: Manifest, application: string): Link {
  // One that depends on Leaven outright would bring a second copy when it is installed, too.
  const bringsLeaven = dependencies.includes('leaven') && !peers.includes('leaven')
  const borrowed = new Set(
    [...peers, ...(bringsLeaven ? [] : ['leaven'])].filter((name) => {
      const wanted = locatePackage(name, application)
      return wanted !== undefined && wanted !== locatePackage(name, folder)
    }),
  )
  return { folder, application, borrowed }
}

export function aliasesOf({ starters }: Discovery): Aliases {
  return Object.fromEntries(starters.flatMap(({ aliases = {} }) => Object.entries(aliases)))
}

/** Imports an announced module, and gives its default export if it is what `accepts` expects. */
export async function defaultExportOf<T>(
  { file, owner, load }: Announced,
  noun: string,
  accepts: (value: unknown) => value is T,
): Promise<T> {
  const subject = `The ${noun} ${file}, announced by '${owner}',`
  const module = await load().catch((error: unknown) => {
    if (error instanceof LeavenError) throw error
    throw failure(
      'LEAVEN_STARTER_LOAD_FAILED',
      `${subject} failed to load: ${messageOf(error)}`,
      `Check that '${owner}' is built and completely installed, or remove the dependency.`,
      error,
    )
  })
  if (accepts(module.default)) return module.default
  throw failure(
    'LEAVEN_STARTER_LOAD_FAILED',
    `${subject} does not export a ${noun} as its default.`,
    `Write \`export default\` in front of the ${noun}, or correct the path in the manifest.`,
  )
}

/** Node's own lookup, without `exports`: a package need not export its `package.json`. */
export function locatePackage(name: string, from: string): string | undefined {
  for (let folder = from; ; folder = dirname(folder)) {
    const candidate = join(folder, 'node_modules', name)
    if (existsSync(join(candidate, 'package.json'))) return realpathSync.native(candidate)
    if (dirname(folder) === folder) return undefined
  }
}

function announce(
  { folder, name = folder }: Manifest,
  module: string,
  links: ReadonlyMap<string, Link>,
): Announced {
  const file = resolve(folder, module)
  const explain = (error: unknown): never => {
    if (!links.has(folder) || !codeOf(error)?.endsWith('MODULE_NOT_FOUND')) throw error
    throw failure(
      'LEAVEN_STARTER_LOAD_FAILED',
      `'${name}' is a link to ${folder}, and failed to load: ${messageOf(error)}`,
      'Install its dependencies and build it there, and install its peers in the application. ' +
        'Or install a copy of it, with `npm install --install-links`.',
      error,
    )
  }
  return { file, owner: name, load: () => import(pathToFileURL(file).href).catch(explain) }
}
