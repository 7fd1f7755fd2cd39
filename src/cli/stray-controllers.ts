import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Runtime } from '../application/runtime.ts'
import { filesToScan, modulesUnder } from '../application/scan.ts'

const TEST = /(?:^|\/)(?:tests?|__tests__)\/|\.(?:test|spec)\.\w+$/
const COMMENT = /^\s*\/\/.*|^\s*\/\*[^]*?\*\//gm
const IMPORT =
  /import\s*\{[^}]*\bcontroller\b(?:\s+as\s+(\w+))?[^}]*\}\s*from\s*['"]leaven\/web['"]/

/**
 * Warnings about files that declare a controller of which the application knows nothing. They are
 * read and never imported, because a file that the scan skips may be a script.
 */
export async function strayControllers(runtime: Runtime): Promise<string[]> {
  const { root, options } = runtime
  const { components, withheld } = runtime.part('selection')
  const known = [...components.map(({ subject }) => subject), ...withheld.keys()]
  const declaring = new Set(known.map(({ site }) => site.describe(root).replace(/:\d+$/, '')))
  const scanned = new Set(await filesToScan(options, root))

  return modulesUnder(root, root)
    .filter((path) => !TEST.test(path) && !declaring.has(path))
    .filter((path) => declaresController(readFileSync(join(root, path), 'utf8')))
    .map((path) =>
      scanned.has(join(root, path))
        ? `${path} declares a controller and does not export it, so its routes do not exist.`
        : `${path} declares a controller, but the scan skips that file, so its routes do not exist. ` +
          "Name it *.controller.ts, in the main module's folder or below, or list the controller in 'components'.",
    )
}

function declaresController(text: string): boolean {
  const code = text.replace(COMMENT, '')
  const imported = IMPORT.exec(code)
  return imported !== null && new RegExp(`\\b${imported[1] ?? 'controller'}\\s*[(<]`).test(code)
}
