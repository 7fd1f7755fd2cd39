import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { dirname, extname, join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { isStarter, type Starter } from '../autoconfigure/starter.ts'
import { displayPath } from '../config/sources/locations.ts'
import { type Component, isComponent } from '../container/bean.ts'
import { failure } from '../diagnostics/errors.ts'
import { codeOf, LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { withinTime } from '../diagnostics/time-limit.ts'
import { type ApplicationOptions, mainOf } from './options.ts'

export interface Scanned {
  readonly components: readonly Component[]
  readonly starters: readonly Starter[]
}

const SCANNED = /\.(?:controller|service|bean|starter|job|migration)\.m?[jt]s$/
const MODULE = /(?<!\.d)\.m?[jt]s$/
const RELATIVE_IMPORT =
  /^(?!\s*(?:import|export)\s+type\b).*?\b(?:from|import)\s*\(?\s*['"](\.[^'"]*)['"]/gm
const STALL_MS = 300
const LOAD_LIMIT_MS = 60_000

/** Imports the application's modules, and collects the beans and starters that they export. */
export async function scan(options: ApplicationOptions, root: string): Promise<Scanned> {
  const main = mainOf(options)
  const loads = options.modules
    ? Object.entries(options.modules).map(([path, it]) => load(join(root, path), it, root))
    : (await filesToScan(options, root)).map((file) =>
        load(file, () => import(pathToFileURL(file).href), root, main),
      )
  // Failures are reported in the order of the files, not in the order in which they happen.
  for (const loading of loads) loading.catch(() => {})
  const exported: unknown[] = []
  for (const loading of loads) exported.push(...Object.values(await loading))
  return { components: exported.filter(isComponent), starters: exported.filter(isStarter) }
}

export async function filesToScan(options: ApplicationOptions, root: string): Promise<string[]> {
  const main = mainOf(options)
  if (options.scan === false || (main === undefined && options.scan === undefined)) return []
  const folder = main === undefined ? root : dirname(main)
  let matches = (path: string): boolean => SCANNED.test(path)
  if (options.scan !== undefined) {
    const { default: picomatch } = await import('picomatch')
    const globs = [options.scan].flat()
    const ignore = globs.filter((glob) => glob.startsWith('!')).map((glob) => glob.slice(1))
    matches = picomatch(
      globs.filter((glob) => !glob.startsWith('!')),
      { ignore },
    )
  }
  const files = new Set(
    modulesUnder(folder, root)
      .filter(matches)
      .map((path) => join(folder, path)),
  )
  // Output that was compiled beside its source is the same module twice.
  const prefersSource = main?.endsWith('ts') ?? false
  return [...files].filter((file) => {
    const isSource = file.endsWith('ts')
    const twin = file.slice(0, -2) + (isSource ? 'js' : 'ts')
    return file !== main && (isSource === prefersSource || !files.has(twin))
  })
}

/** The modules below a folder, as sorted relative paths. Other packages and output are left out. */
export function modulesUnder(folder: string, root: string, prefix = ''): string[] {
  const entries = readdirSync(folder, { withFileTypes: true })
  return entries
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name)
      if (entry.name.startsWith('.') || entry.name === 'node_modules') return []
      if (!entry.isDirectory()) return MODULE.test(entry.name) ? prefix + entry.name : []
      const isOutput = folder === root && ['dist', 'build'].includes(entry.name)
      if (isOutput || existsSync(join(path, 'package.json'))) return []
      return modulesUnder(path, root, `${prefix}${entry.name}/`)
    })
}

async function load(
  file: string,
  importIt: () => Promise<object>,
  root: string,
  main?: string,
): Promise<object> {
  const name = displayPath(root, file)
  let watchdog: NodeJS.Timeout | undefined
  // `main` is waiting for this import. If the module waits for `main`, neither ever goes on.
  const deadlock = new Promise<never>((_, reject) => {
    watchdog = setTimeout(() => {
      const chain = main === undefined ? undefined : importChain(file, main)
      if (chain) reject(importsMain(chain.map((link) => displayPath(root, link))))
    }, STALL_MS)
  })
  try {
    const loading = Promise.race([importIt(), deadlock])
    return await withinTime(
      loading,
      LOAD_LIMIT_MS,
      () => new Error('it was still loading after a minute'),
    )
  } catch (error) {
    if (error instanceof LeavenError) throw error
    const message = `${name} failed to load: ${maskSecrets(messageOf(error))}`
    throw failure('LEAVEN_SCAN_FAILED', message, remedyFor(error), error)
  } finally {
    clearTimeout(watchdog)
  }
}

function remedyFor(error: unknown): string {
  if (codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION') {
    return 'This Node.js cannot run TypeScript. Use `leaven dev`, compile first, or use Node.js 22.18 or later.'
  }
  return messageOf(error).includes('before initialization')
    ? 'This is the mark of a circular import. Move what both modules need to a file of its own.'
    : 'Fix the module, or rename it so that the scan skips it. Start with --debug to see the stack.'
}

/** The relative imports that lead from `file` to `main`, found by reading the text. */
function importChain(file: string, main: string): string[] | undefined {
  const stem = (path: string): string => path.slice(0, path.length - extname(path).length)
  const chains = new Map([[file, [file]]])
  for (const [module, chain] of chains) {
    if (stem(module) === stem(main)) return chain
    for (const [, specifier = ''] of readFileSync(module, 'utf8').matchAll(RELATIVE_IMPORT)) {
      const path = resolve(dirname(module), specifier)
      const target = [path, `${stem(path)}.ts`, `${path}.ts`, `${path}.js`].find((candidate) =>
        statSync(candidate, { throwIfNoEntry: false })?.isFile(),
      )
      if (target && !chains.has(target)) chains.set(target, [...chain, target])
    }
  }
  return undefined
}

function importsMain(chain: readonly string[]): LeavenError {
  return failure(
    'LEAVEN_SCAN_IMPORTS_MAIN',
    `A scanned module imports the main module, which is waiting for the scan: ${chain.join(' → ')}`,
    'Move what it needs out of the main module. To reach the application, inject Application.',
  )
}
