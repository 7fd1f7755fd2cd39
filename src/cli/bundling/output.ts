import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs'
import { rmdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, sep } from 'node:path'
import { failure } from '../errors.ts'

/** Lists what the last build wrote, one path a line. Only those files are replaced or removed. */
const RECORD = '.leaven-build'

export function checkOutputFolder(out: string, inputs: readonly string[]): void {
  const input = inputs.find((file) => file.startsWith(join(out, sep)))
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
  const previous = new Set(lines.filter((path) => path && join(out, path).startsWith(out + sep)))
  const paths = [...copies.keys(), ...texts.keys()]
  const foreign = paths.filter(
    (path) => existsSync(join(out, path)) && !previous.has(path) && !isDisposable(out, path),
  )
  if (foreign.length > 0) {
    throw failure(
      'LEAVEN_CLI_FILE_EXISTS',
      `${out} holds files that leaven build did not write and would replace: ${foreign.join(', ')}.`,
      'Move them away, or name another folder with --out.',
    )
  }

  for (const path of previous) remove(out, path)
  mkdirSync(out, { recursive: true })
  // First, so that an interrupted build leaves nothing that the next one takes for the user's.
  writeFileSync(record, `${paths.join('\n')}\n`)
  for (const path of paths) mkdirSync(dirname(join(out, path)), { recursive: true })
  for (const [path, file] of copies) copyFileSync(file, join(out, path))
  for (const [path, text] of texts) writeFileSync(join(out, path), text)
}

/** What a compiler or a package manager put there can be made again. */
function isDisposable(out: string, path: string): boolean {
  if (path.startsWith('node_modules/') || path === 'main.js.map') return true
  return path === 'main.js' && readFileSync(join(out, path), 'utf8').includes('# sourceMappingURL=')
}

function remove(out: string, path: string): void {
  rmSync(join(out, path), { force: true })
  for (let folder = dirname(join(out, path)); folder !== out; folder = dirname(folder)) {
    if (!existsSync(folder) || readdirSync(folder).length > 0) return
    rmdirSync(folder)
  }
}
