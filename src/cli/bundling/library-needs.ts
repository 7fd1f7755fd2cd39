import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { moduleAt, specifiersOf } from '../../application/imports.ts'
import { DOTENV, filesAt, isWithin } from './files.ts'
import type { Findings } from './identity.ts'
import { CODE, type Needs } from './needs.ts'
import { installedName, packageName, peersOf } from './packages.ts'
import { type Reference, UNKNOWN } from './references.ts'

/** A library is not the user's to change, so it gets no warning: in doubt, all of it is copied. */
export function meetLibrary(needs: Needs, module: string, { references, strings }: Findings): void {
  const { packages } = needs
  for (const reference of references) {
    const { kind, text } = reference
    if (kind === 'guess') continue
    if (kind === 'path' || text.startsWith('.')) meetPath(needs, module, reference)
    else if (!packageName(text).includes(UNKNOWN)) needs.copyPackage(text, module)
    else {
      for (const name of needs.declaredAmong(strings, module)) needs.copyPackage(name, module)
      for (const [name] of peersOf(packages.ownerOf(module)!)) needs.copyPackage(name, module)
    }
  }
}

function meetPath(needs: Needs, module: string, { text, use }: Reference): void {
  const { packages, resources } = needs
  const path = resolve(dirname(module), text)
  const target = existsSync(path) ? path : moduleAt(path)
  const home = packages.ownerOf(join(path, UNKNOWN))
  if (!home || !(target || text.includes(UNKNOWN))) return

  const isData = (file: string): boolean =>
    !CODE.test(file) ||
    use === 'read' ||
    (use === 'pass' &&
      file !== target &&
      needs.declaredAmong(specifiersOf(file), file).length === 0)
  const isExact = target !== undefined && !isWithin(target, module) && !text.includes('/../')
  const files = isExact ? filesAt(target, '').map((it) => join(target, it)) : []
  if (isExact && files.every(isData)) {
    for (const file of files) {
      const place = needs.placeSeenBy(module, file)
      if (place && !DOTENV.test(place)) resources.copies.set(place, file)
    }
  } else {
    packages.whole.add(home)
    // Its modules would exist twice: in the bundle, and as what they load.
    if (use === 'load') needs.external.add(installedName(home))
  }
}
