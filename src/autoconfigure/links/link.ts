import { sep } from 'node:path'

/**
 * A package that `npm link` or the like put into an application. Node.js resolves its imports from
 * where it really is, and finds there the copies that it has for its own tests, or none.
 */
export interface Link {
  readonly folder: string
  /** The folder of the application. */
  readonly application: string
  /** The peers that it takes from there instead. */
  readonly borrowed: ReadonlySet<string>
}

const PACKAGE_NAME = /^(?:@[^/]+\/)?[^/]*/

/** The folder to resolve an import from, if it is not that of the importing file. */
export function lenderOf(
  links: readonly Link[],
  specifier: string,
  importer: string,
): string | undefined {
  const [name] = PACKAGE_NAME.exec(specifier)!
  const link = links.find(({ folder, borrowed }) => {
    if (!borrowed.has(name) || !importer.startsWith(folder + sep)) return false
    // The libraries of a linked package keep their own versions, of all but Leaven.
    return name === 'leaven' || !isInstalled(importer.slice(folder.length))
  })
  return link?.application
}

export function isInstalled(path: string): boolean {
  return path.includes(`${sep}node_modules${sep}`)
}
