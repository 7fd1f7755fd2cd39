import { Config, type LoadedConfig } from '../config/config.ts'
import { isProperties } from '../config/properties.ts'
import type { Bean } from '../container/bean.ts'
import type { Consumer, Graph, Link } from '../container/graph.ts'
import { failure } from '../diagnostics/errors.ts'
import { LeavenError, messageOf, throwTogether } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { withinTime } from '../diagnostics/time-limit.ts'
import { CoreProperties } from './properties.ts'

export interface Warning {
  /** The name of the bean or starter whose check gave it. */
  readonly source: string
  readonly message: string
  /** Set where the check suspects a fault. */
  readonly fault?: LeavenError
}

/** Runs the `check` of beans and starters, and keeps each result for the `create` that follows. */
export class Checks {
  /** Those that were given before there was a log. */
  readonly warnings: Warning[] = []
  onWarning = (warning: Warning): void => void this.warnings.push(warning)
  readonly #graph: Graph
  readonly #config: LoadedConfig
  readonly #plain: ReadonlySet<Bean>
  readonly #results = new Map<Consumer, unknown>()

  /** `plain` are the beans that hand on the configuration as it was loaded. */
  constructor(graph: Graph, config: LoadedConfig, plain: readonly Bean[]) {
    this.#graph = graph
    this.#config = config
    this.#plain = new Set(plain.filter((bean) => graph.wrapsOf(bean).length === 0))
  }

  /** Checks these and all that they inject, and throws every fault together. */
  async run(roots: readonly Consumer[]): Promise<void> {
    const reached = new Set(roots)
    for (const consumer of reached) {
      for (const bean of this.#graph.dependenciesOf(consumer)) reached.add(bean)
    }
    // Where a bean of the application makes or wraps the settings, the check must wait for it.
    const ready = [...reached].filter(
      (consumer) =>
        consumer.check &&
        this.#inputsOf(consumer).every(({ beans }) => beans.every((it) => this.#plain.has(it))),
    )
    const outcomes = await Promise.allSettled(
      ready.map(async (consumer) => {
        const result = await this.#call(consumer, ({ key }) =>
          isProperties(key) ? this.#config.bind(key) : this.#config,
        )
        this.#results.set(consumer, result)
      }),
    )
    const faults = outcomes.flatMap((it) => (it.status === 'rejected' ? [it.reason] : []))
    throwTogether([...new Map(faults.map((it: LeavenError) => [it.message, it])).values()])
  }

  /** What the consumer's check gave. One that `run` has not reached is run now. */
  async resultOf(consumer: Consumer, injected: object): Promise<unknown> {
    if (!consumer.check || this.#results.has(consumer)) return this.#results.get(consumer)
    return this.#call(consumer, ({ field }) => Reflect.get(injected, field))
  }

  #inputsOf(consumer: Consumer): Link[] {
    return this.#graph
      .linksOf(consumer)
      .filter(({ mode, key }) => mode === 'one' && (key === Config || isProperties(key)))
  }

  async #call(consumer: Consumer, valueOf: (input: Link) => unknown): Promise<unknown> {
    const inputs = this.#inputsOf(consumer).map((input) => [input.field, valueOf(input)])
    const limitMs = this.#config.bind(CoreProperties).main.beanTimeout
    try {
      const checking = consumer.check!(Object.fromEntries(inputs), {
        warn: (message) => this.onWarning({ source: consumer.name, message }),
        suspect: (fault) =>
          this.onWarning({
            source: consumer.name,
            message: `${fault.message} ${fault.action}`,
            fault,
          }),
        has: (key) => this.#graph.providersOf(key).length > 0,
      })
      const late = (): Error => new Error(`it outlasted leaven.main.bean-timeout (${limitMs} ms)`)
      return await withinTime(checking, limitMs, late)
    } catch (error) {
      if (error instanceof LeavenError) throw error
      throw failure(
        'LEAVEN_CHECK_FAILED',
        `${this.#graph.describe(consumer)} failed its check: ${maskSecrets(messageOf(error))}`,
        `Correct the configuration that '${consumer.name}' reads. Add --debug to see the stack.`,
        error,
      )
    }
  }
}
