import { existsSync, readFileSync, realpathSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { readManifest } from '../autoconfigure/manifest.ts'
import { displayPath } from '../config/sources/locations.ts'
import { failure as coreFailure } from '../diagnostics/errors.ts'
import { packageFolder } from '../diagnostics/installation.ts'
import { messageOf } from '../diagnostics/leaven-error.ts'
import { failure } from './errors.ts'

type Versions = Readonly<Record<string, string>>

/** What the command reads from a `package.json`. */
export interface PackageJson {
  readonly name?: string
  readonly version?: string
  readonly packageManager?: string
  readonly workspaces?: unknown
  readonly bin?: Versions
  readonly engines?: Versions
  readonly os?: readonly string[]
  readonly dependencies?: Versions
  readonly devDependencies?: Versions
  readonly optionalDependencies?: Versions
  readonly peerDependencies?: Versions
  readonly leaven?: { readonly resources?: unknown; readonly external?: unknown }
}

export function readPackage(folder: string): PackageJson {
  const file = join(folder, 'package.json')
  const text = readFileSync(file, 'utf8').replace(/^\uFEFF/, '')
  const invalid = (problem: string): Error =>
    coreFailure(
      'LEAVEN_MANIFEST_INVALID',
      `${file} ${problem}.`,
      'Correct it, and save it as UTF-8.',
    )
  let json: unknown
  try {
    json = JSON.parse(text)
  } catch (error) {
    // The parser's own message quotes the text, where a URL may hold a token.
    const [, position] = / position (\d+)/.exec(messageOf(error)) ?? []
    const line = position && text.slice(0, Number(position)).split('\n').length
    throw invalid(`is not valid JSON${line ? ` (line ${line})` : ''}`)
  }
  if (typeof json === 'object' && json !== null && !Array.isArray(json)) return json
  throw invalid('does not hold an object')
}

/** The folder of the application that the working directory lies in. */
export function projectRoot(): string {
  const root = packageFolder(realpathSync(process.cwd()))
  if (root !== undefined && readPackage(root) && readManifest(root)) return root
  throw failure(
    'LEAVEN_CLI_NO_PROJECT',
    `There is no package.json in ${process.cwd()} or above it.`,
    "Run the command in an application's folder, or make one with: leaven new <dir>",
  )
}

export function entryOf(root: string): string {
  const named = readManifest(root)?.leaven?.entry
  const candidates = (named ? [named] : ['src/main.ts', 'src/main.js']).map((it) =>
    resolve(root, it),
  )
  const entry = candidates.find((candidate) => existsSync(candidate))
  if (entry) return entry
  throw failure(
    'LEAVEN_CLI_ENTRY',
    `${root} has no ${displayPath(root, candidates[0]!)}.`,
    'Name the module that calls run() in package.json: "leaven": { "entry": "src/server.ts" }',
  )
}
