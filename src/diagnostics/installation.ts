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

/** `leaven build` defines it. In a bundle, Leaven has a place only in the source map. */
declare const LEAVEN_BUNDLED_AT: string | undefined

/** The folder of this copy of Leaven. Definitions carry it, so that a second copy is noticed. */
export const installation: string =
  typeof LEAVEN_BUNDLED_AT === 'string'
    ? join(here, LEAVEN_BUNDLED_AT)
    : realpathSync.native(packageFolder(here) ?? here)
