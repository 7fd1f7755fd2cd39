import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs'
import { basename, dirname, join, posix, sep } from 'node:path'

/** Lists what the last build wrote, one path a line. Only those files are replaced or removed. */
export const RECORD = '.leaven-build'

export const DOTENV = /(?:^|\/)\.env(?:\.[^/]*)?(?:\/|$)/
const KEY_FILE = /\.(?:p12|pfx|jks|keystore|env)$|(?:^|\/)\.(?:npmrc|netrc|pgpass|envrc)$/i
const LARGEST_KEY_BYTES = 65_536

/**
 * The files at or below `path`, relative to `base`. Links are followed; packages and earlier builds
 * are left out.
 */
export function filesAt(base: string, path: string, above: readonly string[] = []): string[] {
  const full = join(base, path)
  if (!existsSync(full)) return []
  const stats = statSync(full)
  if (!stats.isDirectory()) return stats.isFile() ? [path] : []
  const real = realpathSync(full)
  if (above.includes(real) || existsSync(join(full, RECORD))) return []
  return readdirSync(full)
    .filter((name) => name !== 'node_modules' && name !== '.git')
    .sort()
    .flatMap((name) => filesAt(base, posix.join(path, name), [...above, real]))
}

/** Whether a file looks as if it held a private key or credentials. */
export function holdsSecret(file: string): boolean {
  if (KEY_FILE.test(file)) return true
  const isSmall = statSync(file).size <= LARGEST_KEY_BYTES
  return isSmall && /PRIVATE KEY(?: BLOCK)?-----(?:\\n|\s)+\w/.test(readFileSync(file, 'latin1'))
}

/** Whether `path` is `folder`, or below it. */
export function isWithin(folder: string, path: string): boolean {
  return join(path, sep).startsWith(join(folder, sep))
}

/** A path without links, although its end may not exist yet. */
export function realPath(path: string): string {
  return existsSync(path) ? realpathSync(path) : join(realPath(dirname(path)), basename(path))
}
