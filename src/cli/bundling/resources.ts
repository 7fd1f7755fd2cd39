import { existsSync, readdirSync, realpathSync } from 'node:fs'
import { isAbsolute, join, resolve } from 'node:path'
import { displayPath } from '../../config/sources/locations.ts'
import { failure } from '../errors.ts'
import { DOTENV, filesAt, holdsSecret } from './files.ts'

const FOLDERS = ['config', 'migrations', 'resources', 'public', 'static', 'templates']
const FILES =
  /^(?:application(?:-.+)?\.(?:ya?ml|properties)|(?:schema|data)(?:-.+)?\.sql|banner\.txt)$/
/** What a running application writes. That it is not copied is no news. */
const STATE = /^(?:data|logs|dist|node_modules)$|\.(?:db|sqlite3?|log)(?:-wal|-shm|-journal)?$/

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
    if (this.copies.has(place) || STATE.test(place)) return
    const isPrivate = DOTENV.test(place) || this.isPrivate(displayPath(this.#root, file))
    if (isPrivate || holdsSecret(file)) this.miss(who, file)
    else this.copies.set(place, file)
  }

  /** Warns, unless the output has this file or folder. */
  miss(who: string, file: string): void {
    const path = displayPath(this.#root, file)
    if (path === '' || STATE.test(path) || !existsSync(file)) return
    const [remedy, isNever] = this.#remedyFor(path)
    if (!isNever && filesAt(this.#root, path).every((it) => this.copies.has(it))) return
    this.warnings.add(`${who} needs ${path}, ${remedy}`)
  }

  /** Whether a path from the root is `.env`, in `data/`, or a link to one of them. */
  isPrivate(path: string): boolean {
    const file = resolve(this.#root, path)
    const real = existsSync(file) ? displayPath(this.#root, realpathSync(file)) : path
    return [path, real].some((it) => DOTENV.test(it) || /^data(?:\/|$)/.test(it))
  }

  #remedyFor(path: string): [string, boolean] {
    const move = 'Provide it on the server, or move it to a folder that leaven.resources lists.'
    if (isAbsolute(path))
      return [`which is outside the application and is not copied. ${move}`, true]
    if (this.isPrivate(path)) return [`which leaven build never copies. ${move}`, true]
    const list = `list it in package.json: "leaven": { "resources": [${JSON.stringify(path)}] }`
    return [`which is not copied unasked. Provide it on the server, or ${list}`, false]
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
