import { readdirSync, realpathSync, statSync } from 'node:fs'
import { join, posix } from 'node:path'

/** The files at or below `path`, relative to `base`. Links are followed, and packages left out. */
export function filesAt(base: string, path: string, above: readonly string[] = []): string[] {
  const full = join(base, path)
  const stats = statSync(full, { throwIfNoEntry: false })
  if (!stats?.isDirectory()) return stats?.isFile() ? [path] : []
  const real = realpathSync(full)
  if (above.includes(real)) return []
  return readdirSync(full)
    .filter((name) => name !== 'node_modules' && name !== '.git')
    .sort()
    .flatMap((name) => filesAt(base, posix.join(path, name), [...above, real]))
}
