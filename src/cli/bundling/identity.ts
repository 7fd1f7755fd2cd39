import { readFile } from 'node:fs/promises'
import { posix } from 'node:path'
import type { Plugin } from 'esbuild'
import { syntaxOf } from '../typescript/compile.ts'
import { isLeaven, type Packages, usesLeaven } from './packages.ts'
import { type Reference, referencesIn } from './references.ts'
import { stringsAmong, tokensOf } from './tokens.ts'

/** What reading a bundled module has shown. */
export interface Findings {
  readonly references: readonly Reference[]
  readonly strings: readonly string[]
  /** Whether it sets up a transport of pino, which loads its target in a thread. */
  readonly hasTransport: boolean
  readonly hasPathProperties: boolean
}

export interface IdentityInput {
  readonly entry: string
  readonly packages: Packages
  /** For each module, the strings that must change because their file has another name. */
  readonly renamed: ReadonlyMap<string, ReadonlyMap<string, string>>
}

const ASKS_WHERE_IT_IS = /\bimport\.meta\b|\b__(?:dirname|filename)\b|\brequire\.resolve\b/
const LOADS_BY_NAME =
  /\bcreateRequire\b|\b(?:import|require)\s*\((?!\s*(['"])[^'"]*\1\s*\))|= ?require[;,\n]/
const READS_FILES = /['"](?:node:)?(?:fs|path|worker_threads|child_process)\b/
/** How a module tells that it is the one that was started. */
const STARTED_FILE = /(?:[\w.]*realpathSync\(process\.argv\[1\]\)|process\.argv\[1\])/g

/** Bundled CommonJS still requires Node's own modules, and bundled modules still ask where they are. */
export function banner(place: string): string {
  const root = JSON.stringify(`./${'../'.repeat(place.split('/').length - 1)}`)
  const imports = place.endsWith('.cjs')
    ? `const { createRequire: __leavenRequire } = require('node:module');
const { fileURLToPath: __leavenPath, pathToFileURL: __leavenToUrl } = require('node:url');
const __leavenHere = __leavenToUrl(__filename), __leavenResolve = require.resolve;`
    : `import { createRequire as __leavenRequire } from 'node:module';
import { fileURLToPath as __leavenPath } from 'node:url';
const require = __leavenRequire(import.meta.url);
const __leavenHere = import.meta.url, __leavenResolve = import.meta.resolve;`
  return `${imports}
const __leavenMeta = (file, folder, main) => {
  const [url, above] = [file, folder].map((path) => new URL(${root} + path, __leavenHere).href);
  const resolve = (name) => (name.startsWith('.') ? new URL(name, url).href : __leavenResolve(name));
  return { url, filename: __leavenPath(url), dirname: __leavenPath(above).slice(0, -1), main, resolve,
    get find() { return __leavenRequire(url).resolve } };
};`
}

/**
 * Each module keeps its place relative to the root, so that `new URL('../resources/terms.txt',
 * import.meta.url)` finds the copy beside the bundle. Classes of the application and of starters
 * keep their names, which beans go by; doing that for every library would slow start-up down.
 */
export function identityPlugin(input: IdentityInput, found: Map<string, Findings>): Plugin {
  const { entry, packages, renamed } = input
  return {
    name: 'identity',
    setup(build) {
      const { esbuild } = build
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: 'file' }, async ({ path }) => {
        if (isLeaven(path)) return undefined
        const source = (await readFile(path, 'utf8')).replace(/^#!.*/, '')
        const owner = packages.ownerOf(path)
        const isOwn = !owner || usesLeaven(owner)
        const asks = ASKS_WHERE_IT_IS.test(source)
        const hasTransport = setsUpTransport(source)
        const hasPathProperties = isOwn && /\bFilePath\b/.test(source)

        const isTelling = asks || hasTransport || hasPathProperties || LOADS_BY_NAME.test(source)
        if (isTelling || (!owner && READS_FILES.test(source))) {
          const supported = { 'template-literal': false }
          const { code } = await esbuild.transform(source, {
            ...syntaxOf(path),
            supported,
            charset: 'utf8',
          })
          const tokens = tokensOf(code)
          found.set(path, {
            references: referencesIn(tokens, path),
            strings: stringsAmong(tokens),
            hasTransport: hasTransport && setsUpTransport(code),
            hasPathProperties,
          })
        }

        const keepNames = isOwn && /\bclass\b/.test(source)
        if (!keepNames && !asks && !renamed.has(path)) return undefined
        const place = packages.placeOf(path) ?? 'main.js'
        const [file, folder] = [place, `${posix.dirname(place)}/`].map((it) =>
          JSON.stringify(it.split('/').map(encodeURIComponent).join('/')),
        )
        let { code } = await esbuild.transform(source, {
          ...syntaxOf(path),
          keepNames,
          charset: 'utf8',
          sourcemap: 'inline',
          sourcesContent: false,
          banner: `const __own = /* @__PURE__ */ __leavenMeta(${file}, ${folder}, ${path === entry});`,
          define: {
            'import.meta': '__own',
            'require.resolve': '__own.find',
            __filename: '__own.filename',
            __dirname: '__own.dirname',
          },
        })
        for (const [from, to] of renamed.get(path) ?? []) code = withString(code, from, to)
        if (path === entry && asks) {
          code = code.replace(/.*[=!]==?.*/g, (line) =>
            line.replace(STARTED_FILE, '__own.filename'),
          )
        }
        return { contents: code }
      })
    },
  }
}

function setsUpTransport(code: string): boolean {
  if (/\btarget:.*\bpino[-/]/.test(code)) return true
  if (!/['"](?:pino|pino-http|fastify)['"]/.test(code)) return false
  return (
    /\btransport(?:\(| as )/.test(code) || /\btransport\b[^]*\b(?:targets?|pipeline)\b/.test(code)
  )
}

/** Changes a string, or the end of a template, but not where it is imported. */
function withString(code: string, from: string, to: string): string {
  const escaped = from.replace(/[^\w]/gu, (it) => `\\u{${it.codePointAt(0)!.toString(16)}}`)
  const string = new RegExp(`(?<=["\`}])(?<!(?:from |import[ (])")${escaped}(?=["\`])`, 'gu')
  return code.replace(string, () => to)
}
