import { existsSync, readFileSync } from 'node:fs'
import { basename, dirname, join, resolve, sep } from 'node:path'
import { readManifest } from '../autoconfigure/manifest.ts'
import { displayPath, isFile } from '../config/sources/locations.ts'
import { isInForeignBundle } from '../diagnostics/installation.ts'
import { type ApplicationOptions, mainOf } from './options.ts'

/** esbuild, Bun and Rolldown head each module with its path. A minifier leaves out the spaces. */
const BUNDLERS_MARK = /^\/\/(?:#region)? (\S+\.[cm]?[jt]s)$|\bimport\{[^}]*\}from"leaven"/m
const OUTPUT = ['dist', 'build', 'out', 'bundle']

/**
 * Only `leaven build` resolves the scan and the discovery of starters. Another tool's bundle would
 * start without them. This is Node's warning and not the log's, which a failure may never open.
 */
export function warnOfForeignBundle(
  options: ApplicationOptions,
  root: string,
  files: readonly string[],
  scannedUnder: (folder: string) => string[],
): void {
  if (isInForeignBundle || files.length > 0 || options.components || options.scan === false) return
  const sign = signOfBundle(options, root, scannedUnder)
  if (!sign) return
  process.emitWarning(
    `The scan found no controllers or beans: ${sign}. A bundle of another tool leaves them out. ` +
      "Bundle with `leaven build`, or list them in the option 'components'. If there are none, set `scan: false`.",
    'LeavenWarning',
  )
}

function signOfBundle(
  options: ApplicationOptions,
  root: string,
  scannedUnder: (folder: string) => string[],
): string | undefined {
  const main = mainOf(options)
  if (main === undefined) {
    const wasRun = 'main' in options && options.listen
    return wasRun ? 'the main module is undefined, as import.meta.url is in CommonJS' : undefined
  }
  const name = displayPath(root, main)
  const source = dirname(resolve(root, readManifest(root)?.leaven?.entry ?? 'src/main.js'))
  const isSource = main.startsWith(source + sep) && !OUTPUT.includes(basename(dirname(main)))
  if (isSource || main.endsWith('ts') || !isFile(main)) return undefined

  const [left] = scannedUnder(source)
  if (left)
    return `it starts from ${name}, and ${displayPath(root, join(source, left))} is elsewhere`
  const [mark, heading = ''] = BUNDLERS_MARK.exec(readFileSync(main, 'utf8')) ?? []
  const isMarked = mark !== undefined && heading !== name && heading !== basename(main)
  // Rollup leaves no mark. With the source in sight, nothing would be missing.
  const isOutput = OUTPUT.includes(basename(dirname(main))) && !existsSync(source)
  return isMarked || isOutput ? `${name} looks like a bundle` : undefined
}
