import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { specifiersOf } from '../../application/imports.ts'
import { type ApplicationOptions, rootOf } from '../../application/options.ts'
import { filesToScan } from '../../application/scan.ts'
import { discover, locatePackage } from '../../autoconfigure/discovery.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { messageOf } from '../../diagnostics/leaven-error.ts'
import { maskSecrets } from '../../diagnostics/secrets.ts'
import { failure } from '../errors.ts'
import { readPackage } from '../project.ts'
import { json } from '../templates/package-files.ts'
import { meetApplication } from './application-needs.ts'
import { type Bundle, bundle, type BundleInput } from './bundle.ts'
import { carryConfiguredFiles } from './configured-files.ts'
import { builtInGroups, ownGroups } from './declared-groups.ts'
import { isWithin } from './files.ts'
import { meetLibrary } from './library-needs.ts'
import { Needs } from './needs.ts'
import { installedName, isLeaven, Packages, usesLeaven } from './packages.ts'
import { prelude } from './prelude.ts'
import { Resources } from './resources.ts'
import { meetTransport } from './transports.ts'

export interface Project {
  readonly root: string
  readonly entry: string
  readonly options: ApplicationOptions
  /** The lists in `package.json`. */
  readonly resources: readonly string[]
  readonly external: readonly string[]
}

/** What a build writes, by each file's place in the output. */
export interface Contents {
  readonly texts: ReadonlyMap<string, string>
  readonly copies: ReadonlyMap<string, string>
  /** Every file that was read. */
  readonly inputs: readonly string[]
  /** The names of the packages that are copied whole. */
  readonly packages: readonly string[]
  readonly warnings: readonly string[]
}

const MAIN = 'main.js'
/**
 * Most applications have these, and need no copy. ioredis wants its path for stack traces. pino
 * starts a thread only for a transport, which is looked for in the modules that use pino.
 */
const KNOWN = ['ioredis', 'pino', 'thread-stream']

/** Bundles the application, and gathers all that the bundle and the configuration need beside it. */
export async function contentsOf(project: Project): Promise<Contents> {
  const { root, entry, options } = project
  const discovery = discover(root)
  const packages = new Packages(root)
  const resources = new Resources(root, project.resources)
  const needs = new Needs(root, packages, resources)
  const { warnings } = resources
  for (const name of project.external) needs.external.add(name)

  const bundles = await bundleAll(needs, {
    root,
    entry,
    place: MAIN,
    prelude: prelude(root, discovery, await filesToScan(options, root)),
    declared: discovery.packages,
    links: discovery.links ?? [],
    packages,
    external: needs.external,
    renamed: needs.renamed,
  })
  const modules = [...bundles.values()].flatMap((it) => [...it.modules])
  const files = modules.map(([file]) => file).filter((file) => existsSync(file))
  const imported = [...bundles.values()].flatMap(({ kept }) => [...kept])
  const listed = project.external.flatMap((name) => requirePackage(name, root, imported))
  for (const folder of [...imported, ...listed]) packages.whole.add(folder)

  const groups = await builtInGroups(root, discovery)
  if (modules.some(([, findings]) => findings?.hasPathProperties)) {
    const own = await ownGroups(options, root, discovery).catch((error: unknown) => {
      warnings.add(
        `Files that your own properties name are not copied: ${maskSecrets(messageOf(error))}\n` +
          'Mend that, or list them in package.json: "leaven": { "resources": ["name"] }',
      )
      return []
    })
    groups.push(...own)
  }
  await carryConfiguredFiles({ root, options, discovery, groups }, resources)

  for (const { who, path } of needs.guesses) resources.miss(who, path)
  settleDoubts(
    needs,
    listed.some((folder) => !imported.includes(folder)),
  )
  if (rootOf(options) !== root) {
    warnings.add(
      `${displayPath(root, entry)} has its root at ${rootOf(options)}, but a build takes the ` +
        'configuration from beside package.json, and is its own root. Move the configuration there.',
    )
  }

  const copies = new Map([...resources.copies, ...packages.files()])
  const texts = new Map([['package.json', outputManifest(root, packages, needs.readsManifest)]])
  for (const [place, { code, map }] of bundles) texts.set(place, code).set(`${place}.map`, map)
  for (const folder of resources.folders) {
    const isEmpty = ![...copies.keys(), ...texts.keys()].some((it) => it.startsWith(`${folder}/`))
    // A file, because archives and the record of the build know no empty folders.
    if (isEmpty && folder !== '.') texts.set(`${folder}/.keep`, '')
  }
  return {
    texts,
    copies,
    // What another tool has put into dist/, such as a front end, may stay there.
    inputs: [...files, ...copies.values()].filter((file) => !isWithin(join(root, 'dist'), file)),
    packages: [...packages.whole].map((folder) => packages.nameOf(folder)).sort(),
    warnings: [...new Set([...bundles.values()].flatMap((it) => it.warnings)), ...warnings],
  }
}

/** The main bundle and those of workers. What one turns out to need may change how all are made. */
async function bundleAll(needs: Needs, main: BundleInput): Promise<Map<string, Bundle>> {
  const { resources } = needs
  const settings = (): number =>
    needs.external.size + [...needs.renamed.values()].reduce((sum, { size }) => sum + size, 0)
  const before = settings()
  const bundles = new Map([[MAIN, await bundle(main)]])
  const { modules } = bundles.get(MAIN)!
  meet(needs, modules)

  for (const [place, { file, isLoaded }] of needs.entries) {
    const name = main.packages.placeOf(file)!
    if (file === main.entry || place === MAIN) {
      resources.warnings.add(
        `${name} is started by its path, and in a build it is ${MAIN}. Give the thread or process a file of its own.`,
      )
      continue
    }
    try {
      const made = await bundle({ ...main, entry: file, place, prelude: undefined })
      bundles.set(place, made)
      meet(needs, made.modules)
      const isShared = (it: string): boolean =>
        modules.has(it) && (isLeaven(it) || !main.packages.ownerOf(it))
      if (isLoaded && [...made.modules.keys()].some(isShared)) {
        resources.warnings.add(
          `${name} is loaded by its path, so it gets a second copy of the modules that it shares with ${MAIN}. Import it by a plain import.`,
        )
      }
    } catch (error) {
      // It may be no module at all, or one that this application never starts.
      resources.carry(name, file, name)
      resources.warnings.add(
        `${name} is copied as it is, because it cannot be bundled: ${messageOf(error)}\nIf it runs on the server, mend that, or list its packages in leaven.external.`,
      )
    }
  }
  return settings() === before ? bundles : bundleAll(needs, main)
}

function meet(needs: Needs, modules: Bundle['modules']): void {
  for (const [module, findings] of modules) {
    if (!findings) continue
    const owner = needs.packages.ownerOf(module)
    if (owner && KNOWN.includes(installedName(owner))) continue
    if (findings.hasTransport) meetTransport(needs, module, findings, modules.keys())
    if (owner && !usesLeaven(owner)) meetLibrary(needs, module, findings)
    else meetApplication(needs, module, findings, modules)
  }
}

/** Modules that are named at run time are taken to be those that the user lists, if any is listed. */
function settleDoubts(needs: Needs, listsPackage: boolean): void {
  const { root, doubts, resources } = needs
  const scripts = resources.listed.filter((it) => /\.[cm]?js$/.test(it)).map((it) => join(root, it))
  if (!listsPackage && scripts.length === 0) for (const it of doubts) resources.warnings.add(it)
  for (const script of doubts.size > 0 ? scripts : []) {
    for (const specifier of specifiersOf(script, true)) needs.copyPackage(specifier, script)
  }
}

/** With pnpm, a package that only a library depends on is known only by that library's import. */
function requirePackage(name: string, root: string, imported: readonly string[]): string[] {
  const folder = locatePackage(name, root) ?? imported.find((it) => installedName(it) === name)
  if (folder) return name === 'leaven' ? [] : [folder]
  throw failure(
    'LEAVEN_CLI_BUILD_FAILED',
    `package.json lists '${name}' in leaven.external, and it is not installed.`,
    'Install it, or take it off the list.',
  )
}

/** If the code reads its `package.json`, it gets all but what tools use, which may hold tokens. */
function outputManifest(root: string, packages: Packages, isRead: boolean): string {
  const own = readPackage(root)
  const isForTools =
    /ependencies|^(?:scripts|overrides|resolutions|workspaces|publishConfig|leaven)$/
  const fields = Object.entries(isRead ? own : {}).filter(([name]) => !isForTools.test(name))
  const dependencies = [...packages.whole]
    .map((folder) => [packages.nameOf(folder), readPackage(folder).version])
    .filter(([name]) => name!.lastIndexOf('@') <= 0)
  return json({
    name: own.name,
    version: own.version,
    ...Object.fromEntries(fields),
    private: true,
    type: 'module',
    dependencies: Object.fromEntries(dependencies.sort(([a], [b]) => (a! < b! ? -1 : 1))),
  })
}
