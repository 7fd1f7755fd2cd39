// What modules import, found by reading their text. It explains failures, and loads nothing.
import { readFileSync } from 'node:fs'
import { dirname, extname, join, resolve, sep } from 'node:path'
import { packageFolder } from '../diagnostics/installation.ts'
import { aliasTargets, isFile, mapped } from './tsconfig.ts'

const COMMENT = /^[ \t]*(?:\/\/.*|\/\*[^]*?\*\/)/gm
const STATIC =
  /(?:\b(?:import|export)\b(?!\s+type\s+(?!from\b))(?:[^'"`;=()]*?\bfrom)?|\brequire\s*\()\s*['"]([^'"\n]+)['"]/g
const DYNAMIC = /\bimport\s*\(\s*['"]([^'"\n]+)['"]/g
const EXTENSIONS = ['.tsx', '.ts', '.jsx', '.js', '.json']
const answers = new Map<string, string[]>()

/** The module that a bundler takes a path for: without its extension, as `.js`, or as its folder. */
export function moduleAt(path: string): string | undefined {
  return [
    path,
    path.replace(/js$/, 'ts'),
    ...[path, join(path, 'index')].flatMap((stem) => EXTENSIONS.map((it) => stem + it)),
  ].find(isFile)
}

/** The file of the application that a specifier means. Packages are not followed. */
export function targetOf(specifier: string, importer: string): string | undefined {
  const folder = dirname(importer)
  const paths = specifier.startsWith('.')
    ? [resolve(folder, specifier)]
    : [...aliasTargets(specifier, folder), ...subpathTargets(specifier, folder)]
  return paths.map(moduleAt).find((file) => file && !file.includes(`${sep}node_modules${sep}`))
}

/** What a module needs before it can run. `all` adds what it imports later. */
export function specifiersOf(file: string, all = false): string[] {
  const code = isFile(file) ? readFileSync(file, 'utf8').replace(COMMENT, '') : ''
  const matches = [...code.matchAll(STATIC), ...(all ? code.matchAll(DYNAMIC) : [])]
  return matches.map(([, specifier]) => specifier!)
}

export function importsOf(file: string, all = false): string[] {
  const question = `${all}:${file}`
  if (!answers.has(question)) {
    answers.set(
      question,
      specifiersOf(file, all).flatMap((it) => targetOf(it, file) ?? []),
    )
  }
  return answers.get(question)!
}

/** The fewest imports that lead from one module to another, or back to itself. */
export function importChain(from: string, to: string, all = false): string[] | undefined {
  const stem = (path: string): string => path.slice(0, path.length - extname(path).length)
  const chains = new Map([[from, [from]]])
  for (const [module, chain] of chains) {
    for (const target of importsOf(module, all)) {
      if (stem(target) === stem(to)) return [...chain, target]
      if (!chains.has(target)) chains.set(target, [...chain, target])
    }
  }
  return undefined
}

/** What `imports` in `package.json` makes of a specifier, under any condition. */
function subpathTargets(specifier: string, folder: string): string[] {
  const home = specifier.startsWith('#') ? packageFolder(folder) : undefined
  if (!home) return []
  const text = readFileSync(join(home, 'package.json'), 'utf8').trim()
  const { imports = {} } = JSON.parse(text) as { imports?: object }
  return mapped(specifier, imports).map((path) => resolve(home, path))
}
