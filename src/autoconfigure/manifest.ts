import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Aliases } from '../config/place.ts'
import { failure } from '../diagnostics/errors.ts'
import { codeOf, messageOf } from '../diagnostics/leaven-error.ts'

/** An item of `leaven.starters` in a `package.json`. The short form is the `module` alone. */
export interface StarterEntry {
  readonly module: string
  readonly name?: string
  /** Without these packages the module is not even imported. */
  readonly onPackage?: readonly string[]
  /** The names of the keys that its beans provide, for the report of a missing bean. */
  readonly provides?: readonly string[]
  /** The names of the keys whose beans only it puts to work, for the warning if a package is missing. */
  readonly collects?: readonly string[]
  /** The prefixes that it reads, for the warning about properties without effect. */
  readonly prefixes?: readonly string[]
  readonly aliases?: Aliases
  /** Its counterparts in Spring Boot, without their packages. Excluding one of them excludes it. */
  readonly springClasses?: readonly string[]
  /** How `testApp` keeps the starter away from the outside world. */
  readonly testing?: readonly TestingRule[]
}

/**
 * Unless a test sets one of `keys` itself, what the files say under `keys` and `hide` is ignored.
 * A `*` in a key stands for each name of a map.
 */
export interface TestingRule {
  readonly keys: readonly string[]
  readonly hide?: readonly string[]
  /** The values that stand in, if the files did set one of `keys`. */
  readonly set?: Readonly<Record<string, string>>
  /** With one of these packages, `set` applies although the files say nothing. */
  readonly onAnyPackage?: readonly string[]
  /** The rule does not apply where the files set any of these, and need no variable for them. */
  readonly unlessGiven?: readonly string[]
}

/** What Leaven reads from a `package.json`. */
export interface Manifest {
  readonly folder: string
  readonly name: string | undefined
  readonly version: string | undefined
  /** What it needs at run time: no `devDependencies`, and no optional peers. */
  readonly dependencies: readonly string[]
  /** What it expects from the application, optional peers included. */
  readonly peers: readonly string[]
  /** Undefined without a `leaven` key. */
  readonly leaven?: {
    readonly entry: string | undefined
    readonly starters: readonly StarterEntry[]
    readonly listeners: readonly string[]
  }
}

interface PackageJson {
  name?: string
  version?: string
  dependencies?: object
  optionalDependencies?: object
  peerDependencies?: object
  peerDependenciesMeta?: Record<string, { optional?: boolean }>
  leaven?: { entry?: unknown; starters?: unknown; listeners?: unknown }
}

export function readManifest(folder: string): Manifest | undefined {
  const file = join(folder, 'package.json')
  const invalid = (problem: string): Error =>
    failure(
      'LEAVEN_MANIFEST_INVALID',
      `${file}: ${problem}.`,
      'A manifest looks like this: "leaven": { "starters": ["./dist/index.js"] }',
    )
  let json: PackageJson
  try {
    json = { ...JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')) }
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined
    throw invalid(messageOf(error))
  }
  const peers = Object.keys(json.peerDependencies ?? {})
  const dependencies = [
    ...Object.keys({ ...json.dependencies, ...json.optionalDependencies }),
    ...peers.filter((peer) => !json.peerDependenciesMeta?.[peer]?.optional),
  ]
  const manifest = { folder, name: json.name, version: json.version, dependencies, peers }
  if (json.leaven === undefined) return manifest

  if (!isRecord(json.leaven)) throw invalid("'leaven' is not an object")
  const { entry, starters = [], listeners = [] } = json.leaven
  if (entry !== undefined && typeof entry !== 'string')
    throw invalid("'leaven.entry' is not a path")
  if (!Array.isArray(starters)) throw invalid("'leaven.starters' is not a list")
  if (!isTexts(listeners)) throw invalid("'leaven.listeners' is not a list of paths")
  const entries = starters.map((item: unknown, index) => {
    const entry = typeof item === 'string' ? { module: item } : item
    const problem = problemOf(entry)
    if (problem) throw invalid(`'leaven.starters[${index}]' ${problem}`)
    return entry as StarterEntry
  })
  return { ...manifest, leaven: { entry, starters: entries, listeners } }
}

function problemOf(entry: unknown): string | undefined {
  if (!isRecord(entry) || typeof entry.module !== 'string') return "has no 'module'"
  const list = ['onPackage', 'provides', 'collects', 'prefixes', 'springClasses'].find(
    (field) => !isTexts(entry[field] ?? []),
  )
  if (list) return `has a '${list}' that is not a list of names`
  if (!isRecord(entry.aliases ?? {}) || !isTexts(Object.values(entry.aliases ?? {}))) {
    return "has 'aliases' that do not map keys to keys"
  }
  const { testing = [] } = entry
  if (!Array.isArray(testing) || !testing.every(isTestingRule)) {
    return `has a 'testing' that is not a list of rules such as { "keys": ["sms.url"] }`
  }
  const needsName = entry.name !== undefined || entry.onPackage !== undefined
  return needsName && typeof entry.name !== 'string' ? "has no 'name'" : undefined
}

function isTestingRule(rule: unknown): boolean {
  if (!isRecord(rule)) return false
  const { keys, hide = [], set = {}, onAnyPackage = [], unlessGiven = [] } = rule
  return isRecord(set) && [keys, hide, onAnyPackage, unlessGiven, Object.values(set)].every(isTexts)
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function isTexts(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string')
}
