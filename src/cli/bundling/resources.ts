import { existsSync, readdirSync, realpathSync } from 'node:fs'
import { isAbsolute, join, resolve } from 'node:path'
import { displayPath } from '../../config/sources/locations.ts'
import { failure } from '../errors.ts'
import { DOTENV, filesAt, holdsSecret } from './files.ts'

const FOLDERS = ['config', 'migrations', 'resources', 'public', 'static', 'templates']
const FILES =
  /^(?:application(?:-.+)?\.(?:ya?ml|properties)|(?:schema|data)(?:-.+)?\.sql|banner\.txt)$/
export const DATABASE = /\.(?:db|sqlite3?)(?:-wal|-shm|-journal)?$/
/** The names of what a running application writes. */
export const WRITTEN = /upload|cache|backup|storage|\b(?:te?mp|out|output|logs?)\b/i
/** That these are not copied is no news. */
const EXPECTED = /^(?:\.env|logs|dist|node_modules)$|\.log$/

/** The files that go beside the bundle, and the warnings about those that do not. */
export class Resources {
  /** Each file's place in the output, and where it is now. */
  readonly copies = new Map<string, string>()
  /** The places of folders that must exist, although nothing may be in them. */
  readonly folders = new Set<string>()
  readonly warnings = new Set<string>()
  /** The files that `leaven.resources` asks for. */
  readonly listed: readonly string[]
  readonly #root: string

  constructor(root: string, listed: readonly string[]) {
    this.#root = root
    this.listed = listed.flatMap((path) => filesAt(root, this.#checked(path)))
    const usual = [...readdirSync(root).filter((name) => FILES.test(name)), ...FOLDERS]
    for (const path of [...usual.flatMap((it) => filesAt(root, it)), ...this.listed]) this.add(path)
  }

  /** Copies a file below the root, unless it is one that is never copied. */
  add(path: string): void {
    if (!this.isPrivate(path)) this.copies.set(path, join(this.#root, path))
  }

  /** Copies a file that nobody has listed, unless it may be private. `who` needs it. */
  carry(who: string, file: string, place = displayPath(this.#root, file)): void {
    if (this.copies.has(place) || EXPECTED.test(place)) return
    const isPrivate = DOTENV.test(place) || this.isPrivate(displayPath(this.#root, file))
    if (isPrivate || DATABASE.test(place) || holdsSecret(file)) this.miss(who, file)
    else this.copies.set(place, file)
  }

  /** Warns, unless the output has this file or folder. */
  miss(who: string, file: string): void {
    const path = displayPath(this.#root, file)
    if (path === '' || EXPECTED.test(path) || !existsSync(file)) return
    const isState = (it: string): boolean =>
      it.startsWith('data/') && (DATABASE.test(it) || WRITTEN.test(it))
    const isSettled = (it: string): boolean => this.copies.has(it) || isState(it)
    if (!isAbsolute(path) && filesAt(this.#root, path).every(isSettled)) return
    this.warnings.add(`${who} needs ${path}, which ${this.#remedyFor(path)}`)
  }

  /** Whether a path from the root is `.env`, in `data/`, or a link to one of them. */
  isPrivate(path: string): boolean {
    const file = resolve(this.#root, path)
    const real = existsSync(file) ? displayPath(this.#root, realpathSync(file)) : path
    return [path, real].some((it) => DOTENV.test(it) || /^data(?:\/|$)/.test(it))
  }

  #remedyFor(path: string): string {
    const move = 'Provide it on the server, or move it to a folder that leaven.resources lists.'
    if (isAbsolute(path)) return `is outside the application and is not copied. ${move}`
    if (this.isPrivate(path)) return `leaven build never copies. ${move}`
    return (
      'is not copied unasked. Provide it on the server, or add it to leaven.resources in ' +
      `package.json: "leaven": { "resources": [${JSON.stringify(path)}] }`
    )
  }

  #checked(listed: string): string {
    const path = displayPath(this.#root, resolve(this.#root, listed))
    const problem =
      (path === '' || isAbsolute(path) ? 'is not inside the application' : undefined) ??
      (this.isPrivate(path) ? 'is never copied' : undefined) ??
      (existsSync(join(this.#root, path)) ? undefined : 'does not exist')
    if (!problem) return path
    throw failure(
      'LEAVEN_CLI_BUILD_FAILED',
      `package.json lists '${listed}' in leaven.resources, and that ${problem}.`,
      'List files and folders below the root, other than .env and data/.',
    )
  }
}
