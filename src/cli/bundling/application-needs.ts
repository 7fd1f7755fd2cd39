import { existsSync } from 'node:fs'
import { basename, join, posix, resolve } from 'node:path'
import { moduleAt, specifiersOf, targetOf } from '../../application/imports.ts'
import { isFile } from '../../application/tsconfig.ts'
import { filesAt, isWithin } from './files.ts'
import type { Findings } from './identity.ts'
import { CODE, compiled, type Needs } from './needs.ts'
import { packageName, usesLeaven } from './packages.ts'
import { type Reference, UNKNOWN } from './references.ts'
import { DATABASE } from './resources.ts'

const TEST_OR_TYPES = /\.(?:d|test|spec)\.[cm]?[jt]sx?$/

type Bundled = Pick<ReadonlySet<string>, 'has'>

/** Provides for a module of the application or of a starter, or warns of what cannot be provided. */
export function meetApplication(
  needs: Needs,
  module: string,
  { references }: Findings,
  bundled: Bundled,
): void {
  const who = needs.nameOf(module)
  for (const reference of references) {
    const { kind, text, use } = reference
    if (kind === 'guess') {
      if (needs.packages.ownerOf(module) || DATABASE.test(text)) continue
      if (join(text) === 'package.json') needs.readsManifest = true
      else needs.guesses.push({ who, path: join(needs.root, knownOf(text)) })
    } else if (kind === 'path') {
      meetPath(needs, module, { ...reference, text: resolve(text) }, bundled)
      // `dirname + '/../a'` is found only if the module's folder exists.
      if (text.includes('/../')) needs.resources.folders.add(posix.dirname(who))
    } else if (text.startsWith('.')) {
      needs.resources.warnings.add(
        `${who} imports '${text.replaceAll(UNKNOWN, '*')}', which a bundle finds only if the name ` +
          'ends with its extension. Write that out in the import; leaven.resources does not help.',
      )
    } else if (packageName(text).includes(UNKNOWN)) {
      needs.doubt(module, 'loads a module whose name')
    } else if (needs.copyPackage(text, module)) {
      if (use === 'load') needs.external.add(packageName(text))
    } else if (packageName(text) === 'leaven' || targetOf(text, module)) {
      needs.resources.warnings.add(
        `${who} looks for '${text}' at run time, and a build has it only inside the bundle. ` +
          'Use a plain import; leaven.external does not help.',
      )
    }
  }
}

function meetPath(needs: Needs, module: string, reference: Reference, bundled: Bundled): void {
  const { root, resources } = needs
  const { text, use } = reference
  const who = needs.nameOf(module)
  const file = isFile(text) || use === 'load' || CODE.test(text) ? moduleAt(text) : undefined
  const known = file ?? knownOf(text)
  if (!existsSync(known)) return
  const place = needs.placeSeenBy(module, known)
  if (!place || resources.isPrivate(place)) return resources.miss(who, known)
  if (file) return meetFile(needs, module, file, reference)

  const isRoot = isWithin(known, root)
  if (isRoot && !/\0.*\.\w+$/s.test(text)) {
    if (known === text || resources.listed.length > 0) return
    resources.warnings.add(
      `${who} reads below the root, by a name that is known only at run time. ` +
        'List what it reads in package.json, under leaven.resources.',
    )
    return
  }
  const parts = text.split(UNKNOWN).map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'))
  const pattern = new RegExp(`^${parts.join(isRoot ? '[^/]*' : '.*')}(?:/|$)`)
  // Around a module lie the others of the application, which it hardly means.
  const isAround = isWithin(known, module)
  for (const found of filesAt(known, '').map((it) => join(known, it))) {
    const matches = pattern.test(found) || (use !== 'read' && pattern.test(compiled(found)))
    if (!matches || found === module || TEST_OR_TYPES.test(found)) continue
    const isModule = CODE.test(found) && (bundled.has(found) || needsBundling(needs, found))
    const isRun = CODE.test(found) && (use === 'start' || use === 'load')
    if (isRun && isAround && (bundled.has(found) || isRoot)) continue
    if (isRun || (isModule && !isAround && use === 'pass'))
      addEntry(needs, module, found, reference)
    else if (!isModule || !isAround) resources.carry(who, found, needs.placeSeenBy(module, found))
  }
  if (isAround && use === 'load') needs.doubt(module, 'loads a module whose name')
  resources.folders.add(place.replace(/\/$/, ''))
}

function meetFile(needs: Needs, module: string, file: string, reference: Reference): void {
  const { packages, resources } = needs
  const place = needs.placeSeenBy(module, file)!
  const home = packages.ownerOf(file)
  // What the usual folders hold is for a browser, unless it is plainly run.
  const isData =
    !CODE.test(file) ||
    reference.use === 'read' ||
    (reference.use === 'pass' && resources.copies.has(place))
  if (place === 'package.json') needs.readsManifest = true
  else if (isData) resources.carry(needs.nameOf(module), file, place)
  else if (home && !usesLeaven(home)) packages.whole.add(home)
  else addEntry(needs, module, file, reference)
}

function addEntry(needs: Needs, module: string, file: string, reference: Reference): void {
  const { text, use, literal = '' } = reference
  const place = compiled(needs.placeSeenBy(module, file)!)
  needs.entries.set(place, { file, isLoaded: use === 'load' })
  // Node.js 20 refuses a file for the name of TypeScript alone.
  if (compiled(literal) !== literal) return needs.rename(module, literal, compiled(literal))
  const findsIt =
    compiled(file) === file || CODE.test(literal) || (use === 'load' && moduleAt(text))
  if (findsIt) return
  needs.resources.warnings.add(
    `${needs.nameOf(module)} may look for ${needs.nameOf(file)} at run time, which the build ` +
      `compiles to ${place}. Import it, or write out '${basename(file)}' where its path is made; ` +
      'leaven.resources would copy only the source.',
  )
}

/** A script for a browser may be copied as it is. */
function needsBundling(needs: Needs, file: string): boolean {
  return compiled(file) !== file || needs.declaredAmong(specifiersOf(file), file).length > 0
}

/** The whole of a path, or the folder above the first part that is not known. */
function knownOf(path: string): string {
  return path.replace(/[^/\\]*\0.*/s, '')
}
