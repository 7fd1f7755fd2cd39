import { realpathSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { basename, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import type { BuildFailure, Message, Plugin } from 'esbuild'
import { locatePackage } from '../../autoconfigure/discovery.ts'
import { lenderOf, type Link } from '../../autoconfigure/links/link.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { installation } from '../../diagnostics/installation.ts'
import { failure } from '../errors.ts'
import { readPackage } from '../project.ts'
import { sourceMeantBy } from '../typescript/compile.ts'
import { banner, type Findings, type IdentityInput, identityPlugin } from './identity.ts'
import { isLeaven, isNative, packageName, usesLeaven } from './packages.ts'

export interface BundleInput extends IdentityInput {
  readonly root: string
  /** Where it goes in the output. */
  readonly place: string
  /** The code that runs before the main module. A worker has none. */
  readonly prelude?: string | undefined
  /** The packages that `onPackage` finds. */
  readonly declared: readonly string[]
  readonly links: readonly Link[]
  /** The names of packages to import at run time, besides the native ones. */
  readonly external: ReadonlySet<string>
}

export interface Bundle {
  readonly code: string
  readonly map: string
  /** Every file in it, with what was found in those that were worth reading. */
  readonly modules: ReadonlyMap<string, Findings | undefined>
  /** The folders of the packages that it imports at run time. */
  readonly kept: ReadonlySet<string>
  readonly warnings: readonly string[]
}

const LEAVEN_AT = 'node_modules/leaven'
const LAZY_MODULE = /(__(?:commonJS|esm)\(\s*\{\s*(?:async\s*)?")([^"]*)/g

export async function bundle(input: BundleInput): Promise<Bundle> {
  const { root, entry, place, prelude } = input
  const { build } = await import('esbuild')
  const kept = new Set<string>()
  const findings = new Map<string, Findings>()
  const contents = `import 'leaven:prelude'; import ${JSON.stringify(entry)}`

  const { outputFiles, warnings, metafile } = await build({
    ...(prelude ? { stdin: { contents, resolveDir: root } } : { entryPoints: [entry] }),
    absWorkingDir: root,
    // Nothing is written. With this name, the paths in the source map start at the root.
    outfile: basename(place),
    write: false,
    allowOverwrite: true,
    metafile: true,
    bundle: true,
    format: place.endsWith('.cjs') ? 'cjs' : 'esm',
    platform: 'node',
    target: 'node20.19',
    banner: { js: banner(place) },
    define: { LEAVEN_BUNDLED_AT: JSON.stringify(fromFolderOf(place, LEAVEN_AT)) },
    minifyWhitespace: true,
    lineLimit: 200,
    sourcemap: 'linked',
    sourcesContent: false,
    logLevel: 'silent',
    plugins: [
      preludePlugin(input),
      sourcesPlugin,
      packagesPlugin(input, kept),
      identityPlugin(input, findings),
    ],
  }).catch((error: Partial<BuildFailure>) => {
    if (!error.errors) throw error
    throw failure(
      'LEAVEN_CLI_BUILD_FAILED',
      error.errors.map(describe).join('\n'),
      'Fix the code. If a package cannot be bundled, list it in package.json: "leaven": { "external": ["name"] }',
    )
  })

  const textOf = (name: string): string =>
    outputFiles.find((it) => basename(it.path) === name)!.text
  const modules = Object.keys(metafile.outputs[basename(place)]!.inputs).map((it) =>
    resolve(root, it),
  )
  return {
    code: withoutOuterPaths(textOf(basename(place))),
    map: withPlaces(textOf(`${basename(place)}.map`), input),
    modules: new Map(modules.map((file) => [file, findings.get(file)])),
    kept,
    warnings: warnings.map(describe),
  }
}

function preludePlugin({ root, prelude }: BundleInput): Plugin {
  return {
    name: 'prelude',
    setup(build) {
      build.onResolve({ filter: /^leaven:prelude$/ }, () => ({
        path: 'prelude',
        namespace: 'leaven',
      }))
      build.onLoad({ filter: /./, namespace: 'leaven' }, () => ({
        contents: prelude,
        resolveDir: root,
      }))
    },
  }
}

/** esbuild would prefer output that was compiled beside its source, which may be stale. */
const sourcesPlugin: Plugin = {
  name: 'sources',
  setup(build) {
    build.onResolve({ filter: /^\..*\.m?js$/ }, ({ path, importer }) => {
      const source = sourceMeantBy(path, importer)
      return source ? { path: realpathSync(source) } : undefined
    })
  },
}

/** Decides which packages stay out of the bundle. */
function packagesPlugin(input: BundleInput, kept: Set<string>): Plugin {
  const { declared, links, external, packages } = input
  const peers = Object.keys(readPackage(installation).peerDependencies ?? {})
  return {
    name: 'packages',
    setup(build) {
      build.onResolve({ filter: /^[@\w]/ }, ({ path, importer, namespace, resolveDir, kind }) => {
        if (isBuiltin(path) || namespace === 'absent') return { external: true }
        const lender = lenderOf(links, path, importer)
        if (lender) return build.resolve(path, { kind, resolveDir: lender })
        const name = packageName(path)
        if (isLeaven(importer) && peers.includes(name) && !declared.includes(name)) {
          return { path, namespace: 'absent' }
        }
        const folder = locatePackage(name, resolveDir)
        if (!folder) {
          // Libraries try for packages that they can do without.
          const isOptional = kind !== 'import-statement' && importer.includes('node_modules')
          return isOptional ? { external: true } : undefined
        }
        if ((!external.has(name) && !isNative(folder)) || usesLeaven(folder)) return undefined
        kept.add(folder)
        return { path: packages.nameOf(folder, name) + path.slice(name.length), external: true }
      })
      // An external `import` moves to the top of the bundle. This fails only if the feature is used.
      build.onLoad({ filter: /./, namespace: 'absent' }, ({ path }) => ({
        contents: `module.exports = require(${JSON.stringify(path)})`,
      }))
    },
  }
}

/** Names each source by its place in the output, which tells nothing of the machine that built it. */
function withPlaces(text: string, { root, place, packages }: BundleInput): string {
  const map = JSON.parse(text) as { sources: string[] }
  const sources = map.sources.map((source) => {
    if (/^(?:leaven:|absent:|<)/.test(source)) return source
    const file = fileURLToPath(new URL(source, pathToFileURL(`${root}/`)))
    const inOutput = isLeaven(file)
      ? `${LEAVEN_AT}/${displayPath(installation, file)}`
      : (packages.placeOf(file) ?? source)
    return fromFolderOf(place, inOutput)
  })
  return JSON.stringify({ ...map, sources })
}

/** esbuild names a lazy module's function by its path. The length stays, for the source map. */
function withoutOuterPaths(code: string): string {
  return code.replace(LAZY_MODULE, (whole, start: string, path: string) => {
    if (!path.replaceAll('\\\n', '').startsWith('../')) return whole
    return start + path.replace(/.*\//s, (folders) => folders.replace(/[^\\\n/]/g, '.'))
  })
}

function fromFolderOf(place: string, path: string): string {
  return '../'.repeat(place.split('/').length - 1) + path
}

function describe({ id, location, text }: Message): string {
  const remedy = id === 'empty-glob' ? '. End it as the source files do, such as with .ts.' : ''
  const place = location ? `${location.file}:${location.line}:${location.column + 1}: ` : ''
  return place + text + remedy
}
