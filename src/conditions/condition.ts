import type { Config } from '../config/config.ts'
import type { Bean } from '../container/bean.ts'
import type { Key } from '../container/key.ts'

export interface Outcome {
  readonly matches: boolean
  /** The fact that decided it, such as `property 'mail.host' is not set`. */
  readonly message: string
  /** What would decide it the other way, such as `set mail.host`. */
  readonly remedy?: string | undefined
}

/** What a custom condition may look at. */
export interface ConditionContext {
  readonly config: Config
  /** The answer that `onPackage(name)` gives. */
  readonly hasPackage: (name: string) => boolean
}

export interface Evaluation extends ConditionContext {
  /** The key that the bean in question provides; undefined for a starter. */
  readonly provided: Key | undefined
  /** The other beans that are known to provide a key. */
  readonly providersOf: (key: Key) => readonly Bean[]
}

/** Decides whether a starter or a bean is registered, and says why. */
export interface Condition {
  readonly name: string
  /** @internal The keys whose providers must be decided first; undefined is the provided key. */
  readonly keys: readonly (Key | undefined)[]
  /** @internal */
  readonly evaluate: (evaluation: Evaluation) => Outcome
}
