import { readFileSync, statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, resolve } from 'node:path'

/** The compiler options of a `tsconfig.json`, with those that it extends. `baseUrl` is absolute. */
export interface Tsconfig {
  readonly file: string
  readonly baseUrl?: string
  readonly paths?: Readonly<Record<string, readonly string[]>>
  /** The folder of the file that has `paths`. They start there, if there is no `baseUrl`. */
  readonly pathsAt?: string
}

interface Written {
  readonly extends?: string | readonly string[]
  readonly compilerOptions?: Omit<Tsconfig, 'file'>
}

const STRING_OR_COMMENT = /("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[^]*?\*\//g
const STRING_OR_LAST_COMMA = /("(?:[^"\\]|\\.)*")|,(?=\s*[\]}])/g
const nearest = new Map<string, Tsconfig | undefined>()

/** The configuration that applies in a folder. One that cannot be read says nothing. */
export function tsconfigFor(folder: string): Tsconfig | undefined {
  if (!nearest.has(folder)) {
    const file = ['tsconfig.json', 'jsconfig.json'].map((it) => join(folder, it)).find(isFile)
    const isTop = dirname(folder) === folder
    if (file) nearest.set(folder, { ...settingsOf(file, [file]), file })
    else nearest.set(folder, isTop ? undefined : tsconfigFor(dirname(folder)))
  }
  return nearest.get(folder)
}

/** The paths that `paths` and `baseUrl` make of a specifier, whether or not they exist. */
export function aliasTargets(specifier: string, folder: string): string[] {
  const { file = '', baseUrl, paths = {}, pathsAt = '' } = tsconfigFor(folder) ?? {}
  return [...mapped(specifier, paths), ...(baseUrl ? [specifier] : [])].map((path) =>
    resolve(baseUrl ?? pathsAt, path.replace('${configDir}', dirname(file))),
  )
}

/** Every target that a map of patterns such as `@/*` has for a specifier. */
export function mapped(specifier: string, patterns: object): string[] {
  const textsIn = (value: unknown): string[] =>
    typeof value === 'string' ? [value] : Object.values(value ?? {}).flatMap(textsIn)
  return Object.entries(patterns).flatMap(([pattern, targets]) => {
    const [head = '', tail] = pattern.split('*')
    if (tail === undefined) return pattern === specifier ? textsIn(targets) : []
    if (!specifier.startsWith(head) || !specifier.endsWith(tail)) return []
    const middle = specifier.slice(head.length, specifier.length - tail.length)
    return textsIn(targets).map((target) => target.split('*').join(middle))
  })
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false
  } catch {
    return false
  }
}

function settingsOf(file: string, heirs: readonly string[]): Omit<Tsconfig, 'file'> {
  try {
    const text = readFileSync(file, 'utf8').replace(STRING_OR_COMMENT, '$1').trim()
    const written = JSON.parse(text.replace(STRING_OR_LAST_COMMA, '$1')) as Written
    const { extends: bases = [], compilerOptions: own = {} } = written
    const inherited = [bases]
      .flat()
      .flatMap((name) => locate(name, file) ?? [])
      .filter((base) => !heirs.includes(base))
      .map((base) => settingsOf(base, [...heirs, base]))
    const baseUrl = own.baseUrl?.replace('${configDir}', dirname(heirs[0]!))
    return Object.assign(
      {},
      ...inherited,
      own,
      baseUrl !== undefined && { baseUrl: resolve(dirname(file), baseUrl) },
      own.paths && { pathsAt: dirname(file) },
    )
  } catch {
    return {}
  }
}

function locate(name: string, from: string): string | undefined {
  for (const candidate of [`${name}.json`, `${name}/tsconfig.json`, name]) {
    try {
      return createRequire(from).resolve(candidate)
    } catch {
      // It may be meant in the next way.
    }
  }
  return undefined
}
