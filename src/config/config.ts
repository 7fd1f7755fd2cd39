import { type Token, token } from '../container/key.ts'
import { type LeavenError, throwTogether } from '../diagnostics/leaven-error.ts'
import { isSecretName, MASK, maskSecrets } from '../diagnostics/secrets.ts'
import { Binder, type Leaf } from './binding/binder.ts'
import { checkConstraints } from './binding/constraints.ts'
import { markSecretInputs, resolved, shownText } from './masking.ts'
import { Layers } from './place.ts'
import { Placeholders, shellDefaults } from './placeholders.ts'
import { matchesProfiles } from './profile-expression.ts'
import { type Profiles, profilesInEffect } from './profiles.ts'
import type { Properties } from './properties.ts'
import type { Entry, Source } from './source.ts'

/** A value as it may be shown: secrets are masked. */
export interface ShownProperty<Value = string> {
  /** In the spelling of the schemas, such as `server.port` for `SERVER_PORT`. */
  readonly key: string
  readonly value: Value
  /** Where it was set; `default` for a schema's default. */
  readonly origin: string
}

export interface ShownSource {
  readonly name: string
  /** `written` is the key as the source spells it. `read` tells whether anything asked for it. */
  readonly properties: readonly (ShownProperty & { written: string; read: boolean })[]
}

/** The application's configuration: every source, merged. */
export interface Config {
  /** The folder that configuration files and relative paths start from. */
  readonly root: string
  /** The active profiles. */
  readonly profiles: readonly string[]
  /** The profiles that apply while none is active. */
  readonly defaultProfiles: readonly string[]
  /** Deprecated keys, doubtful defaults and skipped locations met so far. An application logs them. */
  readonly warnings: readonly string[]
  /** The group's values: typed, checked and frozen. Throws a `LeavenError` that lists every fault. */
  bind<T>(group: Properties<T>): T
  /** A key's text, with placeholders resolved. */
  get(key: string): string | undefined
  /** Such as `application.yml:2:9` or `environment variable HELLO_NAME`. */
  origin(key: string): string | undefined
  /** Whether a profile expression such as `dev | test` holds. */
  acceptsProfiles(expression: string): boolean
  /** Each value of a group with its origin, for display. */
  explain(group: Properties): ShownProperty<unknown>[]
  /** Every source with its values, strongest first, for display. */
  sources(): ShownSource[]
}

export const Config: Token<Config> = token('config')

export class LoadedConfig implements Config {
  readonly root: string
  readonly profiles: readonly string[]
  readonly defaultProfiles: readonly string[]
  /** Every key that a schema has or that was asked for: what a misspelt key may have meant. */
  readonly knownKeys = new Set<string>()
  readonly placeholders: Placeholders
  readonly #inEffect: readonly string[]
  #warnings: Set<string>
  #bindings = new Map<Properties, { value: unknown; leaves: readonly Leaf[] }>()
  /** The entries whose values were handed out. */
  #taken: Set<Entry>

  constructor(root: string, layers: Layers, profiles: Profiles, warnings: Iterable<string>) {
    this.root = root
    this.profiles = Object.freeze(profiles.active)
    this.defaultProfiles = Object.freeze(profiles.defaults)
    this.placeholders = new Placeholders(layers)
    this.#inEffect = profilesInEffect(profiles)
    this.#warnings = new Set(warnings)
    // Loading has read the profiles and the locations.
    this.#taken = new Set(this.entries().filter(isMarked))
  }

  get layers(): Layers {
    return this.placeholders.layers
  }

  get warnings(): readonly string[] {
    return [...this.#warnings, ...shellDefaults(this.entries(), this.layers)]
  }

  bind<T>(group: Properties<T>): T {
    this.bindAll([group])
    return this.#bindings.get(group)!.value as T
  }

  /** Binds several groups, so that one error lists the faults of all. */
  bindAll(groups: Iterable<Properties>): void {
    const pending = [...new Set(groups)].filter((group) => !this.#bindings.has(group))
    if (pending.length === 0) return
    const results = pending.map((group) => {
      const binder = new Binder(this.placeholders)
      return { group, binder, value: binder.bind(this.layers.at(group.prefix), group.schema) }
    })
    checkConstraints(results.flatMap(({ binder }) => binder.checks))
    const problems = new Map<string, LeavenError>()
    for (const { group, binder, value } of results) {
      for (const key of binder.keys) this.knownKeys.add(key)
      for (const { entry } of binder.leaves) if (entry) this.#taken.add(entry)
      for (const warning of binder.warnings) this.#warnings.add(warning)
      for (const problem of binder.problems) problems.set(problem.message, problem)
      if (binder.problems.length === 0) this.#bindings.set(group, { value, leaves: binder.leaves })
    }
    throwTogether([...problems.values()])
  }

  get(key: string): string | undefined {
    const entry = this.#entryAt(key)
    if (!entry) return undefined
    this.#taken.add(entry)
    return entry.bare ? 'true' : this.placeholders.resolve(entry, entry.secret).text
  }

  origin(key: string): string | undefined {
    const list = (): Entry | undefined => this.layers.at(key).child('0').entries()[0]
    return (this.#entryAt(key) ?? list())?.origin
  }

  acceptsProfiles(expression: string): boolean {
    return matchesProfiles(expression, this.#inEffect, 'in code')
  }

  explain(group: Properties): ShownProperty<unknown>[] {
    this.bind(group)
    markSecretInputs(this.entries(), this.placeholders)
    return this.#bindings.get(group)!.leaves.map(({ key, value, schema, entry }) => {
      const text = typeof value === 'string' ? value : JSON.stringify(value)
      const isSecret = schema.secret || schema.items?.secret || isSecretName(key)
      const shown = entry ? shownText(text, entry, this.placeholders) : maskSecrets(text)
      return {
        key,
        value: isSecret ? MASK : shown === text ? value : shown,
        origin: entry?.origin ?? 'default',
      }
    })
  }

  sources(): ShownSource[] {
    const entries = this.layers.sources.map(entriesOf)
    const wasRead = this.#readAmong(entries.flat())
    markSecretInputs(entries.flat(), this.placeholders)
    return this.layers.sources.map((source, index) => ({
      name: source.name,
      properties: entries[index]!.map((entry) => ({
        key: entry.readAs ?? this.canonicalKey(entry),
        written: entry.key,
        value: shownText(resolved(entry, this.placeholders).text, entry, this.placeholders),
        origin: entry.origin,
        read: wasRead.has(entry),
      })),
    }))
  }

  entries(): Entry[] {
    return this.layers.sources.flatMap(entriesOf)
  }

  canonicalKey({ key, source }: Entry): string {
    return source.kind === 'variables' ? key : this.layers.canonical(key)
  }

  /** Adds a source that beats the files, and gives way to `.env` and all that beats that. */
  addSource(source: Source): void {
    const { sources, aliases } = this.layers
    const rank = sources.findLastIndex(({ kind }) => kind === 'variables') + 1
    this.placeholders.layers = new Layers(sources.toSpliced(rank, 0, source), aliases)
    this.#bindings.clear()
  }

  /** Runs code whose reading must not count as use. Gives undefined if it throws. */
  tentatively<T>(read: () => T): T | undefined {
    const marks = this.entries().map((entry) => [entry, entry.used, entry.readAs] as const)
    const scratch = [this.#bindings, this.#warnings, this.#taken] as const
    ;[this.#bindings, this.#warnings, this.#taken] = [new Map(), new Set(), new Set()]
    try {
      return read()
    } catch {
      return undefined
    } finally {
      ;[this.#bindings, this.#warnings, this.#taken] = scratch
      for (const [entry, used, readAs] of marks) Object.assign(entry, { used, readAs })
    }
  }

  /**
   * A variable's own marks do not tell: showing `PS1=${HOST}` marks HOST too. It counts if it was
   * asked for, or if placeholders lead to it from such a one or from the application's own sources.
   */
  #readAmong(entries: readonly Entry[]): Set<Entry> {
    const isVariable = ({ source }: Entry): boolean => source.kind === 'variables'
    const isAskedFor = (entry: Entry): boolean =>
      this.#taken.has(entry) || (entry.readAs !== undefined && this.knownKeys.has(entry.readAs))
    const marked = entries.filter((entry) => !isVariable(entry) && isMarked(entry))
    const reached = new Set(entries.filter((entry) => !isVariable(entry) || isAskedFor(entry)))
    for (const entry of reached) {
      for (const input of resolved(entry, this.placeholders).inputs) reached.add(input)
    }
    return new Set([...marked, ...[...reached].filter(isVariable)])
  }

  #entryAt(key: string): Entry | undefined {
    this.knownKeys.add(this.layers.canonical(key))
    return this.placeholders.find(key)
  }
}

/** A key's text, fit for a message. */
export function shownValue(config: Config, key: string): string | undefined {
  const text = config.get(key)
  if (text === undefined || !(config instanceof LoadedConfig)) return text
  return shownText(text, config.placeholders.find(key)!, config.placeholders)
}

function isMarked({ readAs, used }: Entry): boolean {
  return readAs !== undefined || used === true
}

function entriesOf(source: Source): Entry[] {
  return source.kind === 'variables' ? [...source.variables.values()] : source.root.entries()
}
