import { readdirSync, statSync } from 'node:fs'
import { dirname, extname, isAbsolute, join, relative, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { failure } from '../../diagnostics/errors.ts'
import { maskSecrets } from '../../diagnostics/secrets.ts'

export type Format = 'yaml' | 'properties' | 'tree'

export interface Resource {
  readonly path: string
  readonly format: Format
  readonly forProfile: boolean
}

export interface Search {
  readonly root: string
  /** Where a path without `file:` starts: the folder of the importing file. */
  readonly base: string
  readonly names: readonly string[]
  readonly profiles: readonly string[]
  /** Who named the location, for messages. */
  readonly origin: string
  readonly warn: (message: string) => void
}

/** Weakest first. */
const FORMATS = new Map<string, Format>([
  ['.yaml', 'yaml'],
  ['.yml', 'yaml'],
  ['.properties', 'properties'],
])

/** What exists at a group of locations (`a;b`), weakest first: plain files, then each profile's. */
export function resourcesAt(group: string, search: Search): Resource[] {
  const finders = group.split(';').flatMap((location) => {
    return location.trim() === '' ? [] : finderOf(location.trim(), search)
  })
  return [undefined, ...search.profiles].flatMap((profile) =>
    finders.flatMap((find) => find(profile)),
  )
}

/** How a path appears in origins: relative to the root where it lies inside it. */
export function displayPath(root: string, path: string): string {
  const inside = relative(root, path)
  return (inside.startsWith('..') || isAbsolute(inside) ? path : inside).replaceAll(sep, '/')
}

export function isFile(path: string): boolean {
  return kindAt(path) === 'file'
}

function finderOf(location: string, search: Search): (profile?: string) => Resource[] {
  const [, optional, scheme, written = '', hint] =
    /^(optional:)?(?:([a-z][\w*-]+):)?(.*?)(?:\[(?:extension=)?\.?(\w+)\])?$/is.exec(location)!
  const subject = `The location '${maskSecrets(location)}' (${search.origin})`
  const skip = (
    code: 'LEAVEN_CONFIG_LOCATION' | 'LEAVEN_CONFIG_NOT_FOUND',
    why: string,
    action: string,
  ) => {
    if (!optional) throw failure(code, `${subject} ${why}.`, action)
    if (code === 'LEAVEN_CONFIG_LOCATION') search.warn(`${subject} is skipped: it ${why}.`)
    return (): Resource[] => []
  }
  const missing = (path: string) =>
    skip(
      'LEAVEN_CONFIG_NOT_FOUND',
      `does not exist: nothing is at ${path}`,
      "Create it, correct the path, or put 'optional:' in front.",
    )

  if (scheme && !['file', 'classpath', 'configtree'].includes(scheme)) {
    return skip(
      'LEAVEN_CONFIG_LOCATION',
      `uses '${scheme}:', which Leaven cannot read`,
      "Use 'file:' or 'configtree:', or add the values from a listener at the 'configured' stage.",
    )
  }
  const path = absolutePath(scheme, written, search)
  const isFolder = scheme === 'configtree' || /[/\\]$/.test(written)
  const paths = expandWildcard(path)
  if (isFolder) {
    const folders = paths.filter((candidate) => kindAt(candidate) === 'folder')
    if (folders.length === 0) return missing(path)
    if (scheme === 'configtree') {
      return (profile) =>
        profile
          ? []
          : folders.map((folder) => ({ path: folder, format: 'tree', forProfile: false }))
    }
    const stems = folders.flatMap((folder) => search.names.map((name) => join(folder, name)))
    return (profile) =>
      stems.flatMap((stem) =>
        [...FORMATS].flatMap(([extension, format]) => variant(stem, extension, format, profile)),
      )
  }

  const extension = hint ? '' : extname(path)
  const format = FORMATS.get(hint ? `.${hint}` : extension.toLowerCase())
  if (!format) {
    return skip(
      'LEAVEN_CONFIG_LOCATION',
      'is not a .yml, .yaml or .properties file',
      "End a folder with '/', or name a file's format after it, as in 'settings[.yaml]'.",
    )
  }
  if (!paths.some(isFile)) missing(path)
  const stems = paths.map((file) => file.slice(0, file.length - extension.length))
  return (profile) => stems.flatMap((stem) => variant(stem, extension, format, profile))
}

function absolutePath(scheme: string | undefined, path: string, search: Search): string {
  // The root holds what a Spring Boot application keeps on its class path.
  if (scheme === 'classpath') return join(search.root, path)
  if (scheme === 'file' && path.startsWith('///')) return resolve(fileURLToPath(`file:${path}`))
  return resolve(scheme ? search.root : search.base, path)
}

function variant(stem: string, extension: string, format: Format, profile?: string): Resource[] {
  const path = profile ? `${stem}-${profile}${extension}` : stem + extension
  return isFile(path) ? [{ path, format, forProfile: profile !== undefined }] : []
}

/** A `*` stands for each child folder, in alphabetical order. Kubernetes' `..data` is left out. */
function expandWildcard(path: string): string[] {
  const star = `${path}${sep}`.indexOf(`${sep}*${sep}`)
  if (star < 0) return [path]
  const parent = dirname(path.slice(0, star + 2))
  if (kindAt(parent) !== 'folder') return []
  return readdirSync(parent)
    .filter((child) => !child.startsWith('..'))
    .sort()
    .map((child) => join(parent, child, path.slice(star + 2)))
}

function kindAt(path: string): 'file' | 'folder' | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false })
    return stats?.isDirectory() ? 'folder' : stats?.isFile() ? 'file' : undefined
  } catch (error) {
    // A folder that may not be entered is reported when the file is read, not taken for empty.
    return (error as NodeJS.ErrnoException).code === 'EACCES' ? 'file' : undefined
  }
}
