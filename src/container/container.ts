import { failure } from '../diagnostics/errors.ts'
import { LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { withinTime } from '../diagnostics/time-limit.ts'
import type { Bean, Component } from './bean.ts'
import type { Consumer, Graph, Link } from './graph.ts'
import { type Dependency, type Key, needsOf } from './key.ts'
import { strongComponents } from './strong-components.ts'

export interface ContainerOptions {
  /** Lets a value differ by who receives it, as loggers do. */
  readonly adapt: (key: Key, value: unknown, consumer: string) => unknown
  /** The result of the bean's `check`. */
  readonly checked: (bean: Bean, injected: object) => Promise<unknown>
  readonly slowAfterMs: number
  readonly onSlow: (description: string) => void
  readonly timeoutMs: number
}

/** Something that was created and has a `destroy`. */
export interface Disposal {
  readonly description: string
  readonly destroy: () => unknown
}

/** Creates the beans of a checked graph, each once, and independent ones in parallel. */
export class Container {
  readonly #graph: Graph
  readonly #options: ContainerOptions
  readonly #creations = new Map<Bean, Promise<void>>()
  readonly #values = new Map<Bean, unknown>()
  readonly #durations = new Map<Bean, number>()
  readonly #created: { component: Component; value: unknown }[] = []
  /** Once set, no further bean is begun. */
  #halted: Error | undefined

  constructor(graph: Graph, options: ContainerOptions) {
    this.#graph = graph
    this.#options = options
  }

  /** Creates every bean that is not lazy. The first failure stops those that have not begun. */
  async start(): Promise<void> {
    const eager = this.#graph.beans.filter((bean) => !bean.lazy)
    try {
      await this.#create(eager)
    } catch (error) {
      this.#halted ??= error as Error
      throw error
    }
  }

  async get(dependency: Dependency): Promise<unknown> {
    const link = this.#graph.link(needsOf({ key: dependency })[0]!)
    await this.#create(link.beans)
    return this.#valueOf(link)
  }

  /** The values for a consumer's `inject` field. */
  async inject(consumer: Consumer): Promise<object> {
    await this.#create(this.#graph.linksOf(consumer).flatMap((link) => link.beans))
    return this.#injected(consumer)
  }

  /** The values of those providers of `key` that exist already. */
  existing<T>(key: Key<T>): T[] {
    const made = this.#graph.providersOf(key).filter((bean) => this.#values.has(bean))
    return made.map((bean) => this.#values.get(bean) as T)
  }

  /** How long the bean's own `create` and wraps took; undefined until it exists. */
  durationOf(bean: Bean): number | undefined {
    return this.#durations.get(bean)
  }

  /** Refuses new beans, and resolves when those that have begun are done. */
  async halt(reason: Error): Promise<void> {
    this.#halted ??= reason
    await Promise.allSettled(this.#creations.values())
  }

  /** Hands over what is to be destroyed, dependents first. */
  takeDisposals(): Disposal[] {
    return this.#created
      .splice(0)
      .reverse()
      .map(({ component, value }) => ({
        description: `destroying bean '${component.name}'`,
        destroy: () => component.destroy?.(value),
      }))
  }

  #create(wanted: readonly Bean[]): Promise<unknown> {
    const pending = (bean: Bean): boolean => !this.#creations.has(bean)
    const needed = (bean: Bean): Bean[] => this.#graph.dependenciesOf(bean)
    const ordered = strongComponents(wanted.filter(pending), (bean) => needed(bean).filter(pending))
    for (const bean of ordered.flat()) {
      const creation = this.#whenCreated(needed(bean)).then(() => this.#make(bean))
      this.#creations.set(bean, creation)
      // A lazy bean that failed is tried again by the next caller.
      creation.catch(() => this.#creations.delete(bean))
    }
    return this.#whenCreated(wanted)
  }

  #whenCreated(beans: readonly Bean[]): Promise<unknown> {
    return Promise.all(beans.map((bean) => this.#creations.get(bean)!))
  }

  async #make(bean: Bean): Promise<void> {
    if (this.#halted) throw this.#halted
    const began = performance.now()
    const injected = this.#injected(bean)
    const checked = bean.check && (await this.#options.checked(bean, injected))
    let value = await this.#call(bean, () => bean.create(injected, checked))
    for (const wrap of this.#graph.wrapsOf(bean)) {
      value = await this.#call(wrap, () => wrap.create(value, this.#injected(wrap, bean.name)))
    }
    this.#values.set(bean, value)
    this.#durations.set(bean, performance.now() - began)
  }

  async #call(component: Component, create: () => unknown): Promise<unknown> {
    const { slowAfterMs, onSlow, timeoutMs } = this.#options
    const began = performance.now()
    let timer: NodeJS.Timeout | undefined
    let reported = false
    const reportSlow = (): void => {
      reported = true
      onSlow(this.#graph.describe(component))
    }
    try {
      let value = create()
      if (performance.now() - began >= slowAfterMs) reportSlow()
      if (isThenable(value)) {
        if (!reported) timer = setTimeout(reportSlow, slowAfterMs)
        value = await withinTime(value, timeoutMs, () => this.#timedOut(component))
      }
      if (component.destroy) this.#created.push({ component, value })
      return value
    } catch (error) {
      throw this.#failed(component, error)
    } finally {
      clearTimeout(timer)
    }
  }

  #injected(consumer: Consumer, name: string = consumer.name): object {
    return Object.fromEntries(
      this.#graph
        .linksOf(consumer)
        .map((link) => [link.field, this.#options.adapt(link.key, this.#valueOf(link), name)]),
    )
  }

  #valueOf({ mode, beans }: Link): unknown {
    const values = beans.map((bean) => this.#values.get(bean))
    return mode === 'all' ? values : values[0]
  }

  #timedOut(component: Component): LeavenError {
    return failure(
      'LEAVEN_BEAN_TIMEOUT',
      `Its create did not finish within ${this.#options.timeoutMs} ms.`,
      `Find what '${component.name}' is waiting for, or raise leaven.main.bean-timeout.`,
    )
  }

  /** An error that explains itself keeps its code and action, and gains the bean's name. */
  #failed(component: Component, cause: unknown): LeavenError {
    const subject = `${this.#graph.describe(component)} could not be created`
    if (cause instanceof LeavenError) {
      const { code, message, action } = cause
      return new LeavenError(code, `${subject}.\n${message}`, { action, cause })
    }
    return failure(
      'LEAVEN_BEAN_CREATE_FAILED',
      `${subject}: ${maskSecrets(messageOf(cause))}`,
      `Fix the create function of '${component.name}'. Start with --debug to see the stack.`,
      cause,
    )
  }
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function'
}
