import { existsSync, readdirSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { isStarter, type Starter } from '../autoconfigure/starter.ts'
import { type Component, isComponent } from '../container/bean.ts'
import { needsOf } from '../container/key.ts'
import { withinTime } from '../diagnostics/time-limit.ts'
import { warnOfForeignBundle } from './foreign-bundle.ts'
import { type ApplicationOptions, mainOf } from './options.ts'
import type { ScannedModule } from './scan-failures.ts'

export interface Scanned {
  readonly components: readonly Component[]
  readonly starters: readonly Starter[]
}

const SCANNED = /\.(?:controller|service|bean|starter|job|migration)\.m?[jt]s$/
const MODULE = /(?<!\.d)\.m?[jt]s$/
const STALL_MS = 300
const LOAD_LIMIT_MS = 60_000

const failures = () => import('./scan-failures.ts')

/** Imports the application's modules, and collects the beans and starters that they export. */
export async function scan(options: ApplicationOptions, root: string): Promise<Scanned> {
  const { modules, replacements } = options
  const main = modules ? undefined : mainOf(options)
  const files = modules ? Object.keys(modules) : await filesToScan(options, root)
  if (!modules) warnOfForeignBundle(options, root, files, (folder) => scannedUnder(folder, root))

  const scanned = files.map((path): ScannedModule => {
    const file = resolve(root, path)
    return { file, load: modules?.[path] ?? (() => import(pathToFileURL(file).href)) }
  })
  const loads = scanned.map((module) => load(module, root, main))
  // Failures are reported in the order of the files, not in the order in which they happen.
  for (const loading of loads) loading.catch(() => {})
  const exported: unknown[] = []
  for (const [index, loading] of loads.entries()) {
    const values: unknown[] = Object.values(await loading)
    const doomed = replacements?.length ? undefined : values.find(isDoomed)
    if (doomed) (await failures()).refuseCircle(doomed, scanned[index]!, root)
    exported.push(...values)
  }
  return { components: exported.filter(isComponent), starters: exported.filter(isStarter) }
}

function scannedUnder(folder: string, root: string): string[] {
  return existsSync(folder) ? modulesUnder(folder, root).filter((it) => SCANNED.test(it)) : []
}

export async function filesToScan(options: ApplicationOptions, root: string): Promise<string[]> {
  const main = mainOf(options)
  if (options.scan === false || (main === undefined && options.scan === undefined)) return []
  const folder = main === undefined ? root : dirname(main)
  if (!existsSync(folder)) throw (await failures()).nowhereToScan(folder)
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

async function load(module: ScannedModule, root: string, main?: string): Promise<object> {
  let watchdog: NodeJS.Timeout | undefined
  // `main` is waiting for this import. If the module waits for `main`, neither ever goes on.
  const stalled = new Promise((resolve) => {
    if (main !== undefined) watchdog = setTimeout(resolve, STALL_MS)
  })
  const deadlock = stalled.then(async () => {
    const fault = (await failures()).importsMain(module.file, main!, root)
    return fault ? Promise.reject(fault) : new Promise<never>(() => {})
  })
  try {
    return await withinTime(
      Promise.race([module.load(), deadlock]),
      LOAD_LIMIT_MS,
      () => new Error('it was still loading after a minute'),
    )
  } catch (error) {
    throw (await failures()).failedToLoad(module, error, root)
  } finally {
    clearTimeout(watchdog)
  }
}

/** A bean without conditions whose injection is undefined: the graph is certain to refuse it. */
function isDoomed(value: unknown): value is Component {
  return (
    isComponent(value) &&
    value.when?.length === 0 &&
    needsOf(value.inject).some(({ key }) => key === undefined)
  )
}
