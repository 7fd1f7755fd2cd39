import type { Check } from '../conditions/check.ts'
import { failure } from '../diagnostics/errors.ts'
import { type LeavenError, throwTogether } from '../diagnostics/leaven-error.ts'
import type { Site } from '../diagnostics/site.ts'
import { type Bean, type Component, keysOf, type Wrap } from './bean.ts'
import { type Dependencies, isKey, type Key, nameOf, type Need, needsOf } from './key.ts'
import { cycles } from './strong-components.ts'

/** Whatever injects: a bean, a wrap or a starter's plugin. */
export interface Consumer {
  readonly kind: 'bean' | 'wrap' | 'starter'
  readonly name: string
  readonly site: Site
  readonly inject: Dependencies
  readonly check?: Check<{}, unknown> | undefined
}

/** A need, and the beans that meet it. */
export interface Link extends Need {
  readonly beans: readonly Bean[]
}

/** Something that would have provided a missing key, and what stopped it. */
export interface NearMiss {
  readonly description: string
  readonly remedy: string | undefined
}

export interface GraphInput {
  readonly components: readonly Component[]
  readonly plugins: readonly Consumer[]
  readonly root: string
  readonly nearMisses: (key: Key) => readonly NearMiss[]
}

/** Who needs what. Constructing it checks everything, and throws all faults together. */
export class Graph {
  readonly beans: readonly Bean[]
  readonly #input: GraphInput
  readonly #providers = new Map<Key, Bean[]>()
  readonly #wraps = new Map<Consumer, Wrap[]>()
  readonly #links = new Map<Consumer, Link[]>()

  constructor(input: GraphInput) {
    this.#input = input
    const components = input.components.toSorted((a, b) => a.order - b.order)
    this.beans = components.filter((component) => component.kind === 'bean')
    for (const bean of this.beans) for (const key of keysOf(bean)) add(this.#providers, key, bean)

    const faults: LeavenError[] = []
    for (const wrap of components.filter((component) => component.kind === 'wrap')) {
      const targets = this.providersOf(wrap.target)
      if (targets.length === 0) faults.push(this.#missing(this.describe(wrap), wrap.target))
      for (const target of targets) add(this.#wraps, target, wrap)
    }
    for (const consumer of [...components, ...input.plugins]) {
      const links = needsOf(consumer.inject).map((need) => {
        const fault = this.#check(need, () => this.describe(consumer))
        if (fault) faults.push(fault)
        return { ...need, beans: fault ? [] : this.#choose(need) }
      })
      this.#links.set(consumer, links)
    }
    for (const circle of cycles(this.beans, (bean) => this.dependenciesOf(bean))) {
      faults.push(this.#cycle(circle))
    }
    throwTogether(faults)
  }

  providersOf(key: Key): readonly Bean[] {
    return this.#providers.get(key) ?? []
  }

  wrapsOf(bean: Consumer): readonly Wrap[] {
    return this.#wraps.get(bean) ?? []
  }

  linksOf(consumer: Consumer): readonly Link[] {
    return this.#links.get(consumer) ?? []
  }

  /** The beans that must exist before this one is complete, its wraps' needs included. */
  dependenciesOf(bean: Consumer): Bean[] {
    return [bean, ...this.wrapsOf(bean)].flatMap((consumer) =>
      this.linksOf(consumer).flatMap((link) => link.beans),
    )
  }

  /** Links a need that arises after start-up, as in `app.get(key)`. */
  link(need: Need): Link {
    const fault = this.#check(need, () => 'A call of get()')
    if (fault) throw fault
    return { ...need, beans: this.#choose(need) }
  }

  /** Such as `Bean 'users' (src/users.ts:12)`. */
  describe({ kind, name, site }: Consumer): string {
    const noun = kind === 'starter' ? 'Starter' : 'Bean'
    return `${noun} '${name}' (${site.describe(this.#input.root)})`
  }

  #choose({ mode, key }: Need): readonly Bean[] {
    const candidates = this.providersOf(key)
    if (mode === 'all' || candidates.length < 2) return candidates
    return candidates.filter((candidate) => candidate.primary)
  }

  #check(need: Need, who: () => string): LeavenError | undefined {
    if (need.key === undefined) {
      return failure(
        'LEAVEN_INJECT_UNDEFINED',
        `${who()} injects '${need.field}', which is undefined. That is the mark of a circular ` +
          'import: the module that exports it had not finished loading.',
        'Move the key to a file that imports neither side, or break the circle of imports.',
      )
    }
    if (!isKey(need.key)) {
      return failure(
        'LEAVEN_DEFINITION_INVALID',
        `${who()} injects '${need.field}', which is not a key.`,
        'Inject a token, a class, a bean or a properties group.',
      )
    }
    const candidates = this.providersOf(need.key)
    if (need.mode === 'all' || this.#choose(need).length === 1) return undefined
    if (candidates.length > 0) return this.#ambiguous(who(), need.key, candidates)
    return need.mode === 'one' ? this.#missing(who(), need.key) : undefined
  }

  #missing(who: string, key: Key): LeavenError {
    const name = nameOf(key)
    const nearMisses = this.#input.nearMisses(key)
    const lines = [`${who} needs '${name}', and nothing provides it.`]
    lines.push(...nearMisses.map((miss) => miss.description))
    const remedies = [...new Set(nearMisses.flatMap((miss) => miss.remedy ?? []))]
    return failure(
      'LEAVEN_BEAN_MISSING',
      lines.join('\n'),
      remedies.length > 0
        ? `${remedies.join(', or ').replace(/^./, (initial) => initial.toUpperCase())}, ` +
            `or provide your own '${name}'.`
        : `Export a bean that provides '${name}' from a scanned file (such as *.bean.ts), ` +
            'or inject it with optional().',
    )
  }

  #ambiguous(who: string, key: Key, candidates: readonly Bean[]): LeavenError {
    const lines = candidates.map(
      (candidate) => `  ${this.describe(candidate)}${candidate.primary ? ', primary' : ''}`,
    )
    return failure(
      'LEAVEN_BEAN_AMBIGUOUS',
      `${who} needs one '${nameOf(key)}', and ${candidates.length} beans provide it:\n` +
        lines.join('\n'),
      'Mark exactly one as primary: true, inject the bean that you mean, or take them all with all().',
    )
  }

  #cycle(circle: readonly Bean[]): LeavenError {
    const chain = circle.map((bean) => bean.name).join(' → ')
    const places = circle.slice(0, -1).map((bean) => `  ${this.describe(bean)}`)
    return failure(
      'LEAVEN_BEAN_CYCLE',
      `Beans depend on each other in a circle: ${chain}\n${places.join('\n')}`,
      'Move what they share into a bean of its own, so that the dependencies point one way.',
    )
  }
}

export function add<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key)
  if (list) list.push(value)
  else lists.set(key, [value])
}
