import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs'
import { renameSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { messageOf } from '../../diagnostics/leaven-error.ts'
import { failure } from '../errors.ts'
import { isWithin, realPath, RECORD } from './files.ts'

const STAGE = `${RECORD}-next`

/** `out` has no links in it. */
export function checkOutputFolder(out: string, inputs: Iterable<string>): void {
  const input = [...inputs].find((file) => isWithin(out, realPath(file)))
  if (!input) return
  throw failure(
    'LEAVEN_CLI_FILE_EXISTS',
    `The output folder ${out} holds ${input}, which the build reads.`,
    'Name a folder of its own with --out.',
  )
}

/** Replaces the last build. Whatever else is in the folder, such as its `data/`, stays. */
export function writeOutput(
  out: string,
  texts: ReadonlyMap<string, string>,
  copies: ReadonlyMap<string, string>,
): void {
  const record = join(out, RECORD)
  const lines = existsSync(record) ? readFileSync(record, 'utf8').split('\n') : []
  const previous = new Set(lines.filter((path) => path && !leadsOut(out, path)))
  const paths = [...new Set([...copies.keys(), ...texts.keys()])]
  const foreign = new Set(paths.flatMap((path) => obstacleTo(out, path, previous) ?? []))
  if (foreign.size > 0) {
    throw failure(
      'LEAVEN_CLI_FILE_EXISTS',
      `leaven build did not write what is in its way in ${out}: ${[...foreign].join(', ')}.`,
      'Move it away, or name another folder with --out.',
    )
  }

  const stage = staged(out, texts, copies)
  // First, so that an interrupted build leaves nothing that the next one takes for the user's.
  writeFileSync(record, `${[...new Set([...previous, ...paths])].join('\n')}\n`)
  for (const path of previous) remove(out, path)
  for (const path of paths) renameSync(join(stage, path), prepared(out, path))
  writeFileSync(record, `${paths.join('\n')}\n`)
  rmSync(stage, { recursive: true })
}

/** Everything is written aside first, so that a full disk or an unreadable file changes nothing. */
function staged(
  out: string,
  texts: ReadonlyMap<string, string>,
  copies: ReadonlyMap<string, string>,
): string {
  const stage = join(out, STAGE)
  const made = existsSync(out) ? stage : out
  try {
    rmSync(stage, { recursive: true, force: true })
    for (const [path, file] of copies) {
      if (!texts.has(path)) copyFileSync(file, prepared(stage, path))
    }
    for (const [path, text] of texts) writeFileSync(prepared(stage, path), text)
    return stage
  } catch (error) {
    if (existsSync(made)) rmSync(made, { recursive: true })
    throw failure(
      'LEAVEN_CLI_BUILD_FAILED',
      `${out} could not be written, and is as it was: ${messageOf(error)}`,
      'Check the permissions and the free space, or name another folder with --out.',
      error,
    )
  }
}

function prepared(folder: string, path: string): string {
  mkdirSync(dirname(join(folder, path)), { recursive: true })
  return join(folder, path)
}

/** The user's file at this path, or the file or link that stands where a folder above it belongs. */
function obstacleTo(out: string, path: string, previous: ReadonlySet<string>): string | undefined {
  for (let above = dirname(path); above !== '.'; above = dirname(above)) {
    const full = join(out, above)
    if (previous.has(above) || !existsSync(full)) continue
    const isWayOut = !isWithin(out, realPath(full)) && !leadsOut(out, above)
    if (isWayOut || !statSync(full).isDirectory()) return above
  }
  const full = join(out, path)
  if (!existsSync(full) || previous.has(path) || leadsOut(out, path)) return undefined
  if (statSync(full).isFile()) return isDisposable(out, path) ? undefined : path
  const inside = readdirSync(full, { recursive: true, encoding: 'utf8' })
  const isOurs = (it: string): boolean =>
    previous.has(`${path}/${it}`) || statSync(join(full, it)).isDirectory()
  return inside.length > 0 && inside.every(isOurs) ? undefined : path
}

function leadsOut(out: string, path: string): boolean {
  return !isWithin(out, realPath(dirname(join(out, path))))
}

/** What a compiler or a package manager put there can be made again. */
function isDisposable(out: string, path: string): boolean {
  if (path.startsWith('node_modules/') || path === 'main.js.map') return true
  return path === 'main.js' && readFileSync(join(out, path), 'utf8').includes('# sourceMappingURL=')
}

function remove(out: string, path: string): void {
  if (!existsSync(join(out, path)) || statSync(join(out, path)).isDirectory()) return
  rmSync(join(out, path))
  for (let folder = dirname(join(out, path)); folder !== out; folder = dirname(folder)) {
    if (readdirSync(folder).length > 0) return
    rmdirSync(folder)
  }
}
