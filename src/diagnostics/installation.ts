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

// A bundle in CommonJS has no `import.meta`.
const here = import.meta.url ? dirname(fileURLToPath(import.meta.url)) : process.cwd()

/** `leaven build` defines it. In a bundle, Leaven has a place only in the source map. */
declare const LEAVEN_BUNDLED_AT: string | undefined
/** webpack and ncc define it. They write the place of Leaven's source into the bundle. */
declare const __webpack_require__: unknown

/** The folder of this copy of Leaven. Definitions carry it, so that a second copy is noticed. */
export const installation: string =
  typeof LEAVEN_BUNDLED_AT === 'string'
    ? join(here, LEAVEN_BUNDLED_AT)
    : realpathSync.native(packageFolder(here) ?? here)

export const isInForeignBundle: boolean =
  typeof LEAVEN_BUNDLED_AT !== 'string' &&
  (typeof __webpack_require__ === 'function' ||
    !existsSync(join(installation, 'dist/src/cli/register.js')))

// At once, since most such bundles fail while they load the next library.
if (isInForeignBundle) {
  process.stderr.write(
    'Leaven is inside a bundle that another tool made, where it can load neither its starters ' +
      'nor the scanned files. Bundle with `leaven build` instead.\n',
  )
}
