import { Allowance, LIMITS, tooDeep } from './limits.ts'
import { labelsOf, relaxed } from './name.ts'

/** One key and its text, as a source has it. */
export interface Entry {
  /** As it was typed: `spring.mail.host`, `SERVER_PORT`. */
  readonly key: string
  readonly text: string
  readonly origin: string
  readonly source: Source
  /** A command-line option without `=`. */
  readonly bare?: boolean
  /** Every value of a command-line option that was repeated. */
  readonly repeats?: readonly string[]
  /** A YAML value that reads like a key whose colon lacks its space: `port:8080`. */
  readonly looksLikePair?: boolean
  secret?: boolean
  /** The key that it was looked up by. */
  readAs?: string
  /** It was bound, or fed a placeholder or a YAML alias. */
  used?: boolean
  /** The name in a `${name:-default}` whose default was used, minus and all. */
  shellDefault?: string
}

export type SourceKind = 'file' | 'tree' | 'variables' | 'arguments' | 'values'

/** A label of a key. `a.b` may have a value and children at once. */
export class Branch {
  readonly source: Source
  entry: Entry | undefined
  /** Where a list or `{ ... }` was written here, which no single value can be read from. */
  collectionAt: string | undefined
  #children: Map<string, Branch> | undefined
  #relaxed: Map<string, Branch[]> | undefined

  constructor(source: Source) {
    this.source = source
  }

  get children(): ReadonlyMap<string, Branch> {
    return this.#children ?? NO_CHILDREN
  }

  /** The children that `name` can mean, the one that wins first. */
  find(name: string): Branch[] {
    const wanted = relaxed(name)
    const whole = this.#relaxed?.get(wanted) ?? []
    if (this.source.kind !== 'variables' || !this.#relaxed) return whole
    // In a variable's name an underscore may be a word break: MAX_SIZE is one label.
    const found = [...whole]
    for (let length = wanted.length - 1; length > 0; length--) {
      for (const first of this.#relaxed.get(wanted.slice(0, length)) ?? []) {
        found.push(...first.find(wanted.slice(length)))
      }
    }
    return found
  }

  /** This branch's entry and all below it. */
  entries(into: Entry[] = []): Entry[] {
    if (this.entry) into.push(this.entry)
    for (const child of this.children.values()) child.entries(into)
    return into
  }

  /** Removes these branches, wherever they are below this one, and those that held nothing else. */
  prune(unwanted: ReadonlySet<Branch>): void {
    for (const [label, child] of this.children) {
      const hadChildren = child.children.size > 0
      child.prune(unwanted)
      const isEmptied = hadChildren && child.children.size === 0 && !child.entry
      if (!unwanted.has(child) && !isEmptied) continue
      this.#children!.delete(label)
      const spellings = this.#relaxed!.get(relaxed(label))!
      spellings.splice(spellings.indexOf(child), 1)
    }
  }

  grow(label: string): Branch {
    let child = this.#children?.get(label)
    if (!child) {
      child = new Branch(this.source)
      ;(this.#children ??= new Map()).set(label, child)
      const spellings = (this.#relaxed ??= new Map()).get(relaxed(label)) ?? []
      this.#relaxed.set(relaxed(label), spellings.toSpliced(0, 0, child))
    }
    return child
  }
}

const NO_CHILDREN: ReadonlyMap<string, Branch> = new Map()

/** One layer of configuration: a document of a file, the environment, the command line. */
export class Source {
  readonly name: string
  readonly kind: SourceKind
  readonly root: Branch = new Branch(this)
  /** Variables by their exact name, which is how placeholders usually ask for them. */
  readonly variables = new Map<string, Entry>()
  readonly #allowance: Allowance

  constructor(name: string, kind: SourceKind, allowance: Allowance = new Allowance()) {
    this.name = name
    this.kind = kind
    this.#allowance = allowance
    allowance.spend('documents', name)
  }

  branch(labels: readonly string[], origin: string): Branch {
    if (labels.length > LIMITS.nesting) throw tooDeep(origin)
    return labels.reduce<Branch>((branch, label) => {
      if (!branch.children.has(label)) this.#allowance.spend('keys', origin)
      return branch.grow(label)
    }, this.root)
  }

  /** A later entry for the same key replaces the earlier one. */
  add(entry: Omit<Entry, 'source'>, labels: readonly string[] = labelsOf(entry.key)): Entry {
    // Each item of a list repeats the list's key, however long that is.
    this.#allowance.spend('keys', entry.origin, entry.key.length >> 8)
    const added = { ...entry, source: this }
    this.branch(labels, entry.origin).entry = added
    return added
  }
}
