import type { Condition, ConditionContext, Evaluation } from '../conditions/condition.ts'
import type { LoadedConfig } from '../config/config.ts'
import { type Bean, type Component, isBean, isComponent, keysOf } from '../container/bean.ts'
import { add } from '../container/graph.ts'
import { type Key, needsOf } from '../container/key.ts'
import { strongComponents } from '../container/strong-components.ts'
import { failure } from '../diagnostics/errors.ts'
import type { Bypassed, Candidates } from './candidates.ts'
import { sortStarters } from './ordering.ts'
import { ownerOf, type Starter } from './starter.ts'
import { Verdict } from './verdict.ts'

export interface SelectionInput extends ConditionContext {
  readonly config: LoadedConfig
  readonly candidates: Candidates
  /** The application's own. */
  readonly components: readonly Component[]
  /** Each stands in for every other provider of the key that it provides. */
  readonly replacements: readonly Bean[]
}

/**
 * Decides which starters and beans are registered. A condition on a bean waits for everything that
 * could provide that bean. Where those wait for each other, as two fallbacks do, the application
 * goes first and then each starter in its order.
 */
export class Selection {
  readonly starters: Verdict<Starter>[] = []
  readonly components: Verdict<Component>[] = []
  readonly candidates: Candidates
  /** The beans of starters that are off. They explain what is missing. */
  readonly withheld = new Map<Component, Bypassed | Verdict<Starter>>()
  readonly #input: SelectionInput
  readonly #ranks = new Map<Verdict, number>()
  readonly #verdicts = new Map<Component, Verdict<Component>>()
  readonly #providers = new Map<Key, Verdict<Component>[]>()
  /** For each bean that is registered only because others inject it: those others. */
  readonly #referrers = new Map<Verdict, Verdict[]>()

  constructor(input: SelectionInput) {
    this.#input = input
    this.candidates = input.candidates
    const groups = sortStarters(input.candidates.starters.keys()).map((starter) => {
      const verdict = new Verdict(starter)
      this.starters.push(verdict)
      this.#screen(verdict)
      return { verdict, beans: verdict.active === false ? [] : this.#beansOf(starter) }
    })
    for (const verdict of this.starters)
      if (verdict.active === false) this.#withhold(verdict.subject, verdict)
    for (const it of input.candidates.bypassed) if (it.starter) this.#withhold(it.starter, it)

    const own = [...input.replacements, ...input.components].flatMap((it) => this.#enlist(it))
    own.sort((a, b) => a.subject.order - b.subject.order || compare(a.subject.name, b.subject.name))
    const ranked = groups.map(({ verdict, beans }) => [
      verdict,
      ...beans.flatMap((bean) => this.#enlist(bean, verdict)),
    ])
    for (const verdicts of [own, ...ranked]) this.#rank(verdicts)

    for (const tangle of strongComponents(this.#ranks.keys(), (it) => this.#awaitedBy(it))) {
      tangle.sort((a, b) => this.#ranks.get(a)! - this.#ranks.get(b)!)
      for (const verdict of tangle) verdict.active ??= this.#decide(verdict)
    }
  }

  /** Evaluates the conditions that need no bean. */
  #screen(verdict: Verdict): void {
    const { kind, name, site, when } = verdict.subject
    if (!Array.isArray(when) || !when.every((it: Partial<Condition> | undefined) => it?.evaluate)) {
      throw failure(
        'LEAVEN_DEFINITION_INVALID',
        `The 'when' of ${kind} '${name}' (${site.describe(this.#input.config.root)}) is not a list of conditions.`,
        'Call each condition, in a list: when: [onMissingBean()].',
      )
    }
    const simple = verdict.subject.when.filter(({ keys }) => keys.length === 0)
    if (!verdict.passes(simple, this.#evaluation(verdict))) verdict.active = false
  }

  #beansOf({ name, site, beans }: Starter): readonly Component[] {
    const components = typeof beans === 'function' ? beans(this.#input.config) : beans
    if (Array.isArray(components) && components.every(isComponent)) return components
    throw failure(
      'LEAVEN_DEFINITION_INVALID',
      `The 'beans' of starter '${name}' (${site.describe(this.#input.config.root)}) are not all beans.`,
      'List what bean() and wrap() return. If one is undefined, look for a circular import.',
    )
  }

  #withhold(starter: Starter, why: Bypassed | Verdict<Starter>): void {
    // A starter that is off may lack the properties to list its beans, and must not claim any.
    const list = (): readonly Component[] => this.#beansOf(starter)
    const beans =
      typeof starter.beans === 'function' ? this.#input.config.tentatively(list) : list()
    for (const bean of beans ?? []) this.withheld.set(bean, why)
  }

  #enlist(component: Component, owner?: Verdict<Starter>): Verdict<Component>[] {
    if (this.#verdicts.has(component)) return []
    const verdict = new Verdict(component, owner)
    this.#verdicts.set(component, verdict)
    this.components.push(verdict)
    if (isBean(component)) for (const key of keysOf(component)) add(this.#providers, key, verdict)
    this.#screen(verdict)
    return [verdict]
  }

  /** Ranks verdicts in their order, followed by the beans that they inject by reference. */
  #rank(listed: readonly Verdict[]): void {
    const verdicts = [...listed]
    for (const verdict of verdicts) {
      this.#ranks.set(verdict, this.#ranks.size)
      if (verdict.active === false) continue
      const { subject } = verdict
      const keys = needsOf(subject.inject).map(({ key }) => key)
      for (const bean of [...keys, subject.kind === 'wrap' && subject.target].filter(isBean)) {
        if (!ownerOf(bean) && !this.withheld.has(bean)) {
          for (const implied of this.#enlist(bean)) {
            this.#referrers.set(implied, [])
            verdicts.push(implied)
          }
        }
        this.#referrers.get(this.#verdicts.get(bean)!)?.push(verdict)
      }
    }
  }

  #awaitedBy(verdict: Verdict): Verdict[] {
    if (verdict.active === false) return []
    const { subject, owner } = verdict
    const referrers = this.#referrers.get(verdict)
    const keys = subject.when.flatMap((it) =>
      it.keys.flatMap((key) => key ?? providedBy(subject) ?? []),
    )
    if (referrers && isBean(subject)) keys.push(subject)
    const providers = keys.flatMap((key) => this.#providers.get(key) ?? [])
    return [...(owner ? [owner] : []), ...(referrers ?? []), ...providers]
  }

  #decide(verdict: Verdict): boolean {
    const { subject, owner } = verdict
    if (owner && !owner.active) return false
    const evaluation = this.#evaluation(verdict)
    if (isBean(subject)) {
      const { replacements } = this.#input
      const isReplaced = replacements.some((it) => keysOf(subject).includes(it.provides!))
      if (isReplaced && !replacements.includes(subject)) return false
      const referrers = this.#referrers.get(verdict)
      if (referrers && !referrers.some(({ active }) => active)) return false
      if (referrers && evaluation.providersOf(subject).length > 0) return false
    }
    return verdict.passes(
      subject.when.filter(({ keys }) => keys.length > 0),
      evaluation,
    )
  }

  #evaluation({ subject }: Verdict): Evaluation {
    const { config, hasPackage } = this.#input
    const providersOf = (key: Key): Bean[] =>
      (this.#providers.get(key) ?? []).flatMap((it) =>
        it.active && isBean(it.subject) ? it.subject : [],
      )
    return { config, hasPackage, provided: providedBy(subject), providersOf }
  }
}

function providedBy(subject: Starter | Component): Key | undefined {
  if (subject.kind === 'bean') return subject.provides ?? subject
  return subject.kind === 'wrap' ? subject.target : undefined
}

function compare(a: string, b: string): number {
  return Number(a > b) - Number(a < b)
}
