import { isBuiltin } from 'node:module'
import { dirname, posix, relative, sep } from 'node:path'
import { locatePackage } from '../../autoconfigure/discovery.ts'
import { displayPath } from '../../config/sources/locations.ts'
import { manifestOf, packageName, type Packages } from './packages.ts'
import type { Resources } from './resources.ts'

export const CODE = /\.[cm]?[jt]sx?$/

/** A module that is started or loaded by its path, and so needs a bundle of its own. */
export interface Entry {
  readonly file: string
  /** Whether it runs in the thread of the module that names it. */
  readonly isLoaded?: boolean
}

/** What bundled modules reach at run time: files, packages and further bundles. */
export class Needs {
  readonly root: string
  readonly packages: Packages
  readonly resources: Resources
  /** By their place in the output. */
  readonly entries = new Map<string, Entry>()
  /** The names of packages that must not be bundled. */
  readonly external = new Set<string>()
  /** For each module, the strings that must change because their file has another name. */
  readonly renamed = new Map<string, Map<string, string>>()
  /** Warnings about modules that are named at run time. The user's lists may have answered them. */
  readonly doubts = new Set<string>()
  /** Paths that seem to start at the root, with the module that has each. */
  readonly guesses: { readonly who: string; readonly path: string }[] = []
  readsManifest = false

  constructor(root: string, packages: Packages, resources: Resources) {
    this.root = root
    this.packages = packages
    this.resources = resources
  }

  /** Where in the output a module will look for a file. Undefined if that is outside of it. */
  placeSeenBy(module: string, file: string): string | undefined {
    const own = this.packages.placeOf(module)
    const way = relative(dirname(module), file).replaceAll(sep, '/')
    const place = own && posix.join(posix.dirname(own), way)
    return place === undefined || /^\.\.(?:\/|$)/.test(place) ? undefined : place
  }

  /** Copies the package that a specifier is of, and gives whether there is one. */
  copyPackage(specifier: string, module: string): boolean {
    const name = packageName(specifier)
    if (isBuiltin(specifier) || name === 'leaven' || !/^[@\w][\w./-]*$/.test(name)) return false
    const folder = locatePackage(name, dirname(module))
    if (!folder) return false
    this.packages.nameOf(folder, name)
    this.packages.whole.add(folder)
    return true
  }

  /** Those of a module's strings that name a package which the application or its own asks for. */
  declaredAmong(strings: readonly string[], module: string): string[] {
    const owner = this.packages.ownerOf(module)
    const { dependencies, devDependencies, optionalDependencies } = manifestOf(owner ?? this.root)
    const others = owner ? manifestOf(this.root).dependencies : devDependencies
    const declared = { ...dependencies, ...optionalDependencies, ...others }
    return strings.filter((text) => Object.hasOwn(declared, packageName(text)))
  }

  rename(module: string, from: string, to: string): void {
    this.renamed.set(module, (this.renamed.get(module) ?? new Map<string, string>()).set(from, to))
  }

  doubt(module: string, doing: string): void {
    this.doubts.add(
      `${this.nameOf(module)} ${doing} is known only at run time. List what it may be in ` +
        'package.json: packages under leaven.external, and JavaScript files under leaven.resources.',
    )
  }

  nameOf(file: string): string {
    return this.packages.placeOf(file) ?? displayPath(this.root, file)
  }
}

/** The name that a module has once it is compiled. */
export function compiled(path: string): string {
  return path.replace(/\.([cm]?)[jt]sx?$/, '.$1js')
}
