import { existsSync, readdirSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'
import { locatePackage } from '../../autoconfigure/discovery.ts'
import { installation, packageFolder } from '../../diagnostics/installation.ts'
import { type PackageJson, readPackage } from '../project.ts'
import { DOTENV, filesAt, holdsSecret, isWithin } from './files.ts'

const INSTALLED = /^.*[/\\]node_modules[/\\](?:@[^/\\]+[/\\])?[^/\\]+(?=[/\\])/
const verdicts = new Map<string, boolean>()

/** Where packages lie in the output's `node_modules`, and which of them are copied whole. */
export class Packages {
  /** The folders of those that are copied with all that they depend on. */
  readonly whole = new Set<string>()
  readonly #root: string
  readonly #names = new Map<string, string>()

  constructor(root: string) {
    this.#root = root
  }

  /** The folder of the installed or linked package that a file belongs to. */
  ownerOf(file: string): string | undefined {
    if (isWithin(this.#root, file) && !INSTALLED.test(sep + relative(this.#root, file)))
      return undefined
    let folder = INSTALLED.exec(file)?.[0] ?? packageFolder(dirname(file))
    // One without a name only says what kind of modules a part of the package has.
    while (folder && !manifestOf(folder).name && !INSTALLED.test(folder + sep)) {
      folder = dirname(folder) === folder ? undefined : packageFolder(dirname(folder))
    }
    return folder && !isWithin(folder, this.#root) ? folder : undefined
  }

  /** The name that the output knows a package by. A second version has its number in it. */
  nameOf(folder: string, name = installedName(folder)): string {
    if (!this.#names.has(folder)) {
      const taken = [...this.#names.values()]
      const isFree = !taken.includes(name) && (locatePackage(name, this.#root) ?? folder) === folder
      let unique = isFree ? name : `${name}@${manifestOf(folder).version}`
      while (taken.includes(unique)) unique += '+'
      this.#names.set(folder, unique)
    }
    return this.#names.get(folder)!
  }

  /** Where a file is in the output, or believes that it is. Undefined if it is in no project. */
  placeOf(file: string): string | undefined {
    const owner = this.ownerOf(file)
    if (!owner && !isWithin(this.#root, file)) return undefined
    const inside = relative(owner ?? this.#root, file).replaceAll(sep, '/')
    return owner ? `node_modules/${this.nameOf(owner)}/${inside}` : inside
  }

  /** The files of the whole packages and of all that they depend on, by their place. */
  files(): [string, string][] {
    const placed = new Map<string, string>()
    const atTop = (folder: string, name?: string): void => {
      placed.set(`node_modules/${this.nameOf(folder, name)}`, folder)
    }
    for (const folder of this.whole) atTop(folder)
    for (const [place, folder] of placed) {
      for (const [name, found] of dependenciesOf(folder)) {
        const isHoisted = this.nameOf(found, name) === name
        const nested = nestedAbove(place, name, placed)
        if (nested ? nested !== found : !isHoisted)
          placed.set(`${place}/node_modules/${name}`, found)
        // What is bundled of it looks for its files at the top.
        atTop(found, name)
      }
    }
    return [...placed].flatMap(([place, folder]) =>
      publicFilesOf(folder).map((path): [string, string] => [
        `${place}/${path}`,
        join(folder, path),
      ]),
    )
  }
}

/** The name of the package that a specifier is of. */
export function packageName(specifier: string): string {
  return /^(?:@[^/]+\/)?[^/]*/.exec(specifier)![0]
}

export function installedName(folder: string): string {
  const [, name] = /.*\/node_modules\/(.+)$/.exec(folder.replaceAll(sep, '/')) ?? []
  return name ?? manifestOf(folder).name!
}

export function isLeaven(file: string): boolean {
  return isWithin(join(installation, 'dist'), file)
}

/** Such a package must be bundled, because the output has no Leaven that it could import. */
export function usesLeaven(folder: string): boolean {
  const { leaven, dependencies, peerDependencies } = manifestOf(folder)
  return leaven !== undefined || 'leaven' in { ...dependencies, ...peerDependencies }
}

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

/** The installed packages that one expects its host to bring, such as a driver. */
export function peersOf(folder: string): [string, string][] {
  const manifest: PackageJson & { peerDependenciesMeta?: object } = manifestOf(folder)
  return located({ ...manifest.peerDependencies, ...manifest.peerDependenciesMeta }, folder)
}

function dependenciesOf(folder: string): [string, string][] {
  const { dependencies, optionalDependencies } = manifestOf(folder)
  return [...located({ ...dependencies, ...optionalDependencies }, folder), ...peersOf(folder)]
}

function located(names: object, from: string): [string, string][] {
  return Object.keys(names).flatMap((name): [string, string][] => {
    const isForTools = name === 'leaven' || name === 'typescript' || name.startsWith('@types/')
    const found = !isForTools && locatePackage(name, from)
    return found ? [[name, found]] : []
  })
}

/** A linked package is somebody's working folder, with whatever they keep there. */
function publicFilesOf(folder: string): string[] {
  const files = filesAt(folder, '').filter((path) => !DOTENV.test(path))
  if (INSTALLED.test(folder + sep)) return files
  return files.filter((path) => !holdsSecret(join(folder, path)))
}

function nestedAbove(place: string, name: string, placed: Map<string, string>): string | undefined {
  const parent = place.lastIndexOf('/node_modules/')
  const own = placed.get(`${place}/node_modules/${name}`)
  return own ?? (parent < 0 ? undefined : nestedAbove(place.slice(0, parent), name, placed))
}

export function manifestOf(folder: string): PackageJson {
  return existsSync(join(folder, 'package.json')) ? readPackage(folder) : {}
}
