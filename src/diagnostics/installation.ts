import { existsSync, realpathSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** The nearest folder with a `package.json`, at or above `folder`. */
export function packageFolder(folder: string): string | undefined {
  for (let current = folder; ; current = dirname(current)) {
    if (existsSync(join(current, 'package.json'))) return current
    if (dirname(current) === current) return undefined
  }
}

const here = dirname(fileURLToPath(import.meta.url))

/** The folder of this copy of Leaven. Definitions carry it, so that a second copy is noticed. */
export const installation: string = realpathSync.native(packageFolder(here) ?? here)
