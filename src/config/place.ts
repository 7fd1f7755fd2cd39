import { failure } from '../diagnostics/errors.ts'
import { joinKey, kebabCase, labelsOf, relaxed } from './name.ts'
import type { Branch, Entry, Source } from './source.ts'

/** Other spellings of keys and prefixes, each with the one that it stands for. */
export type Aliases = Readonly<Record<string, string>>

const CORE_ALIASES: Aliases = {
  'leaven.boot.enableautoconfiguration': 'leaven.autoconfigure.enabled',
}

/** The sources, strongest first, seen as one tree in which aliases and `spring.` are resolved. */
export class Layers {
  readonly sources: readonly Source[]
  readonly aliases: Aliases
  readonly #ranks: ReadonlyMap<Source, number>
  readonly #spellings: { from: string[]; to: string[]; path: string }[]

  constructor(sources: readonly Source[], aliases: Aliases = {}) {
    this.sources = sources
    this.aliases = aliases
    this.#ranks = new Map(sources.map((source, rank) => [source, rank]))
    this.#spellings = Object.entries({ ...CORE_ALIASES, ...aliases }).map(([from, to]) => ({
      from: ownLabels(from),
      to: ownLabels(to),
      path: ownLabels(to).map(relaxed).join('.'),
    }))
  }

  at(key: string): Place {
    const top = new Place(this, '', '', this.#roots())
    return this.#labelsOf(key).reduce((place, label) => place.child(label), top)
  }

  /** The spelling of a key that schemas use: `spring.x` is `leaven.x`, an alias is its target. */
  canonical(key: string): string {
    return this.#labelsOf(key).map(kebabCase).reduce(joinKey, '')
  }

  /** What other spellings contribute at a relaxed path. */
  grafts(path: string): Branch[] {
    if (path === 'leaven') return descend(this.#roots(), ['spring'])
    return this.#spellings
      .filter((spelling) => spelling.path === path)
      .flatMap(({ from }) => [from, ...(from[0] === 'leaven' ? [from.with(0, 'spring')] : [])])
      .flatMap((labels) => descend(this.#roots(), labels))
  }

  strongestFirst(branches: readonly Branch[]): Branch[] {
    return branches.toSorted((a, b) => this.#ranks.get(a.source)! - this.#ranks.get(b.source)!)
  }

  #roots(): Branch[] {
    return this.sources.map((source) => source.root)
  }

  #labelsOf(key: string): string[] {
    const labels = ownLabels(key)
    const spelling = this.#spellings.find(({ from }) =>
      from.every((label, index) => relaxed(label) === relaxed(labels[index] ?? '')),
    )
    return spelling ? [...spelling.to, ...labels.slice(spelling.from.length)] : labels
  }
}

/** A key, and what each source has under it. */
export class Place {
  readonly key: string
  /** Strongest first. */
  readonly branches: readonly Branch[]
  readonly #layers: Layers
  readonly #path: string

  constructor(layers: Layers, key: string, path: string, branches: readonly Branch[]) {
    this.#layers = layers
    this.key = key
    this.#path = path
    this.branches = branches
  }

  /** The place of a field, under its name and any other names that it goes by. */
  child(name: string, otherNames: readonly string[] = []): Place {
    for (const { entry } of this.branches) if (entry?.looksLikePair) throw missingSpace(entry)
    const path = this.#path === '' ? relaxed(name) : `${this.#path}.${relaxed(name)}`
    const own = descend(this.branches, [name])
    const others = otherNames.flatMap((other) => descend(this.branches, labelsOf(other)))
    others.push(...this.#layers.grafts(path))
    const branches = others.length > 0 ? this.#layers.strongestFirst([...own, ...others]) : own
    return new Place(this.#layers, joinKey(this.key, kebabCase(name)), path, branches)
  }

  /** The place of a list's item or a map's member. */
  member(label: string, branches: readonly Branch[]): Place {
    return new Place(this.#layers, joinKey(this.key, label), `${this.#path}.[]`, branches)
  }

  /** The entry that wins. It and those that it overrides count as known from here on. */
  read(): Entry | undefined {
    const entries = this.branches.flatMap((branch) => branch.entry ?? [])
    for (const entry of entries) entry.readAs ??= this.key
    return entries[0]
  }

  /** Every entry at or below this place. */
  entries(): Entry[] {
    return this.branches.flatMap((branch) => branch.entries())
  }
}

function descend(branches: readonly Branch[], labels: readonly string[]): Branch[] {
  return labels.reduce(
    (found, label) => found.flatMap((branch) => branch.find(label)),
    [...branches],
  )
}

function ownLabels(key: string): string[] {
  const labels = labelsOf(key)
  return labels[0]?.toLowerCase() === 'spring' ? labels.with(0, 'leaven') : labels
}

function missingSpace({ key, text, origin }: Entry): Error {
  const name = text.slice(0, text.indexOf(':'))
  return failure(
    'LEAVEN_CONFIG_SYNTAX',
    `${origin}: there is no space after '${name}:', so YAML reads the line as the text of ` +
      `'${key}' and not as a key of its own.`,
    `Put a space after the colon: '${name}: ...'.`,
  )
}
