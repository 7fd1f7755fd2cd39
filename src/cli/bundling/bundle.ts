import { readFile } from 'node:fs/promises'
import { isBuiltin } from 'node:module'
import { dirname, join, resolve, sep } from 'node:path'
import type { BuildFailure, Message, Plugin } from 'esbuild'
import { locatePackage } from '../../autoconfigure/discovery.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { installation, packageFolder } from '../../diagnostics/installation.ts'
import { failure } from '../errors.ts'
import { readPackage } from '../project.ts'
import { tell } from '../terminal.ts'
import { assetsOf, isNative, placeOf } from './packages.ts'

export interface BundleInput {
  readonly root: string
  readonly entry: string
  readonly prelude: string
  /** The packages that `onPackage` finds. */
  readonly declared: readonly string[]
  /** Packages to keep whole, besides the native ones. */
  readonly external: readonly string[]
}

export interface Bundle {
  readonly code: string
  readonly map: string
  /** The folder of each package that the bundle imports at run time. */
  readonly kept: ReadonlyMap<string, string>
  /** The files that bundled packages read: where each goes, and where it is. */
  readonly assets: ReadonlyMap<string, string>
}

const LEAVEN_AT = 'node_modules/leaven'

/** Bundled CommonJS still requires Node's own modules, and bundled modules still ask where they are. */
const BANNER = `import { createRequire as __leavenRequire } from 'node:module';
import { fileURLToPath as __leavenPath } from 'node:url';
const require = __leavenRequire(import.meta.url);
const __leavenUrl = (path) => new URL(path, import.meta.url).href;`

export async function bundle(input: BundleInput): Promise<Bundle> {
  const { root, entry } = input
  const { build } = await import('esbuild')
  const kept = new Map<string, string>()
  const assets = new Map<string, string>()
  for (const name of input.external) kept.set(name, requirePackage(name, root))

  const { outputFiles, warnings } = await build({
    stdin: {
      contents: `import 'leaven:prelude'; import ${JSON.stringify(entry)}`,
      resolveDir: root,
    },
    absWorkingDir: root,
    // Nothing is written. With this name, the paths in the source map start at the root.
    outfile: 'main.js',
    write: false,
    allowOverwrite: true,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    banner: { js: BANNER },
    define: { LEAVEN_BUNDLED_AT: JSON.stringify(LEAVEN_AT) },
    minifyWhitespace: true,
    lineLimit: 200,
    sourcemap: 'linked',
    sourcesContent: false,
    logLevel: 'silent',
    plugins: [preludePlugin(input), packagesPlugin(input, kept), identityPlugin(root, assets)],
  }).catch((error: Partial<BuildFailure>) => {
    if (!error.errors) throw error
    throw failure(
      'LEAVEN_CLI_BUILD_FAILED',
      error.errors.map(describe).join('\n'),
      'Fix the code. If a package cannot be bundled, list it in package.json: "leaven": { "external": ["name"] }',
    )
  })
  for (const warning of warnings) tell(`Warning: ${describe(warning)}`)

  const textOf = (ending: string): string =>
    outputFiles.find((it) => it.path.endsWith(ending))!.text
  const map = JSON.parse(textOf('.map')) as { sources: string[] }
  const sources = map.sources.map((source) => {
    const file = resolve(root, source)
    return isLeaven(file) ? `${LEAVEN_AT}/${displayPath(installation, file)}` : source
  })
  return { code: textOf('.js'), map: JSON.stringify({ ...map, sources }), kept, assets }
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

/** Decides which packages stay out of the bundle. */
function packagesPlugin({ declared, external }: BundleInput, kept: Map<string, string>): Plugin {
  const peers = Object.keys(readPackage(installation).peerDependencies ?? {})
  return {
    name: 'packages',
    setup(build) {
      build.onResolve({ filter: /^[@\w]/ }, ({ path, importer, namespace, resolveDir, kind }) => {
        if (isBuiltin(path) || namespace === 'absent') return { external: true }
        const name = /^(?:@[^/]+\/)?[^/]+/.exec(path)![0]
        if (isLeaven(importer) && peers.includes(name) && !declared.includes(name)) {
          return { path, namespace: 'absent' }
        }
        const folder = locatePackage(name, resolveDir)
        if (!folder) {
          // Libraries try for packages that they can do without.
          const isOptional = kind !== 'import-statement' && importer.includes('node_modules')
          return isOptional ? { external: true } : undefined
        }
        if (!external.includes(name) && !isNative(folder)) return undefined
        kept.set(name, folder)
        return { external: true }
      })
      // An external `import` moves to the top of the bundle. This fails only if the feature is used.
      build.onLoad({ filter: /./, namespace: 'absent' }, ({ path }) => ({
        contents: `module.exports = require(${JSON.stringify(path)})`,
      }))
    },
  }
}

const ASKS_WHERE_IT_IS = /\bimport\.meta\.(?:url|dirname|filename)\b|\b__(?:dirname|filename)\b/

/**
 * Each module keeps its place relative to the root, so that `new URL('../resources/terms.txt',
 * import.meta.url)` finds the copy beside the bundle. Classes of the application and of starters
 * keep their names, which beans go by; doing that for every library would slow start-up down.
 */
function identityPlugin(root: string, assets: Map<string, string>): Plugin {
  return {
    name: 'identity',
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]s$/, namespace: 'file' }, async ({ path }) => {
        if (isLeaven(path)) return undefined
        const source = await readFile(path, 'utf8')
        const keepNames = /\bclass\b/.test(source) && declaresBeans(path)
        if (!keepNames && !ASKS_WHERE_IT_IS.test(source)) return undefined
        for (const [place, file] of assetsOf(path)) assets.set(place, file)
        const place = placeOf(path, root).split('/').map(encodeURIComponent).join('/')
        const [file, folder] = [place, dirname(place)].map(
          (it) => `__leavenPath(__leavenUrl(${JSON.stringify(it)}))`,
        )
        const { code } = await build.esbuild.transform(source.replace(/^#!.*/, ''), {
          loader: path.endsWith('ts') ? 'ts' : 'js',
          keepNames,
          sourcefile: path,
          sourcemap: 'inline',
          banner: `const __ownUrl = __leavenUrl(${JSON.stringify(place)}), __ownFile = ${file}, __ownFolder = ${folder};`,
          define: {
            'import.meta.url': '__ownUrl',
            'import.meta.filename': '__ownFile',
            'import.meta.dirname': '__ownFolder',
            __filename: '__ownFile',
            __dirname: '__ownFolder',
          },
        })
        return { contents: code }
      })
    },
  }
}

function declaresBeans(file: string): boolean {
  if (!file.includes(`${sep}node_modules${sep}`)) return true
  return readPackage(packageFolder(dirname(file))!).leaven !== undefined
}

function isLeaven(file: string): boolean {
  return file.startsWith(join(installation, 'dist') + sep)
}

function requirePackage(name: string, root: string): string {
  const folder = locatePackage(name, root)
  if (folder) return folder
  throw failure(
    'LEAVEN_CLI_BUILD_FAILED',
    `package.json lists '${name}' in leaven.external, and it is not installed.`,
    'Install it, or take it off the list.',
  )
}

function describe({ location, text }: Message): string {
  return location ? `${location.file}:${location.line}:${location.column + 1}: ${text}` : text
}
