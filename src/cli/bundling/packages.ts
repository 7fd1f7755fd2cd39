import { existsSync, readdirSync } from 'node:fs'
import { isAbsolute, join, sep } from 'node:path'
import { locatePackage } from '../../autoconfigure/discovery.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { readPackage } from '../project.ts'
import { filesAt } from './files.ts'

/** The folders that a bundled package reads at run time. */
const ASSETS = new Map([['@fastify/swagger-ui', 'static']])

const IN_PACKAGE = /^(.*\/node_modules\/((?:@[^/]+\/)?[^/]+))\/(.*)$/
const verdicts = new Map<string, boolean>()

/** Whether a package loads machine code: its own, or that of a package made for each platform. */
export function isNative(folder: string): boolean {
  if (!verdicts.has(folder)) {
    const isForOnePlatform = (name: string): boolean => {
      const found = name !== 'fsevents' && locatePackage(name, folder)
      return Boolean(found && readPackage(found).os)
    }
    verdicts.set(
      folder,
      ['binding.gyp', 'prebuilds'].some((name) => existsSync(join(folder, name))) ||
        readdirSync(folder).some((name) => name.endsWith('.node')) ||
        Object.keys(readPackage(folder).optionalDependencies ?? {}).some(isForOnePlatform),
    )
  }
  return verdicts.get(folder)!
}

/** Where a bundled module believes that it is, relative to the bundle. */
export function placeOf(file: string, root: string): string {
  const [, , name, inside] = IN_PACKAGE.exec(file.replaceAll(sep, '/')) ?? []
  if (name) return `assets/${name}/${inside}`
  const path = displayPath(root, file)
  return isAbsolute(path) ? 'main.js' : path
}

/** The files that the package of this module reads, by their place in the output. */
export function assetsOf(file: string): [string, string][] {
  const [, folder = '', name = ''] = IN_PACKAGE.exec(file.replaceAll(sep, '/')) ?? []
  const assets = ASSETS.get(name)
  if (!assets) return []
  return filesAt(folder, assets).map((path) => [`assets/${name}/${path}`, join(folder, path)])
}

/** The files of these packages and of all that they depend on, laid out as a `node_modules`. */
export function keptPackageFiles(kept: ReadonlyMap<string, string>): [string, string][] {
  const placed = new Map([...kept].map(([name, folder]) => [`node_modules/${name}`, folder]))
  for (const [place, folder] of placed) {
    const { dependencies, optionalDependencies } = readPackage(folder)
    for (const name of Object.keys({ ...dependencies, ...optionalDependencies })) {
      const found = locatePackage(name, folder)
      const visible = visibleFrom(place, name, placed)
      if (!found || visible === found) continue
      placed.set(`${visible ? `${place}/` : ''}node_modules/${name}`, found)
    }
  }
  return [...placed].flatMap(([place, folder]) =>
    filesAt(folder, '').map((path): [string, string] => [`${place}/${path}`, join(folder, path)]),
  )
}

function visibleFrom(place: string, name: string, placed: Map<string, string>): string | undefined {
  const own = placed.get(`${place}/node_modules/${name}`)
  const parent = place.lastIndexOf('/node_modules/')
  if (own) return own
  return parent < 0
    ? placed.get(`node_modules/${name}`)
    : visibleFrom(place.slice(0, parent), name, placed)
}
