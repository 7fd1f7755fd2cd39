import type { Check } from '../conditions/check.ts'
import type { Condition } from '../conditions/condition.ts'
import { define, kindOf } from '../diagnostics/definition.ts'
import { failure } from '../diagnostics/errors.ts'
import { callSite, type Site } from '../diagnostics/site.ts'
import { type Dependencies, type Handle, type Injected, isKey, type Key, nameOf } from './key.ts'

interface CommonOptions<T, D extends Dependencies> {
  /** For logs and reports. Defaults to the name of the key provided. */
  readonly name?: string
  readonly inject?: D
  /** The bean is registered only if all of these hold. */
  readonly when?: readonly Condition[]
  /** Lower comes first in `all(key)`, and is applied first among wraps. Defaults to 0. */
  readonly order?: number
  /** Called at shutdown, before the beans that this one depends on are destroyed. */
  readonly destroy?: (value: NoInfer<T>) => unknown
}

export interface BeanOptions<T, D extends Dependencies, Checked = unknown> extends CommonOptions<
  T,
  D
> {
  /** Wins when several beans provide the same key. */
  readonly primary?: boolean
  /** Created when first needed, not at start-up. */
  readonly lazy?: boolean
  /** Refuses a configuration that cannot work, in `leaven doctor` too. `create` gets its result. */
  readonly check?: Check<D, Checked>
  readonly create: (dependencies: Injected<D>, checked: Checked) => T | PromiseLike<T>
}

export interface WrapOptions<T, D extends Dependencies> extends CommonOptions<T, D> {
  readonly create: (value: T, dependencies: Injected<D>) => T | PromiseLike<T>
}

interface Definition {
  readonly name: string
  /** @internal */ readonly site: Site
  /** @internal */ readonly inject: Dependencies
  /** @internal */ readonly when: readonly Condition[]
  /** @internal */ readonly order: number
  /** @internal */ readonly destroy: ((value: unknown) => unknown) | undefined
}

/** A recipe for a singleton, and the key to inject it by. */
export interface Bean<T = unknown> extends Definition, Handle<T> {
  readonly kind: 'bean'
  /** @internal */ readonly provides: Key | undefined
  /** @internal */ readonly primary: boolean
  /** @internal */ readonly lazy: boolean
  /** @internal */ readonly check: Check<{}, unknown> | undefined
  /** @internal */ readonly create: (dependencies: object, checked: unknown) => unknown
}

export interface Wrap extends Definition {
  readonly kind: 'wrap'
  /** @internal */ readonly target: Key
  /** @internal */ readonly create: (value: unknown, dependencies: object) => unknown
}

/** What an application or a starter registers. */
export type Component = Bean | Wrap

/**
 * Declares a singleton. The bean is its own key; with `provides` it answers to that key too.
 *
 * @example
 * export const Users = bean({
 *   name: 'users',
 *   inject: { clock: Clock },
 *   create: ({ clock }) => new UserStore(clock),
 *   destroy: (users) => users.close(),
 * })
 */
export function bean<T, D extends Dependencies = {}, Made extends T = T, Checked = unknown>(
  options: BeanOptions<Made, D, Checked> & { readonly provides: Key<T> },
): Bean<T>
export function bean<T, D extends Dependencies = {}, Checked = unknown>(
  options: BeanOptions<T, D, Checked> & { readonly provides?: never },
): Bean<T>
export function bean(options: BeanOptions<unknown, {}> & { readonly provides?: Key }): Bean {
  const { provides, primary = false, lazy = false, check, create } = options
  const site = callSite()
  if ('provides' in options) requireKey(provides, "The 'provides' of the bean", site)
  const name = options.name ?? (provides ? nameOf(provides) : 'anonymous')
  const fields = { provides, primary, lazy, check, create }
  return define({ kind: 'bean', ...common(name, options, site), ...fields })
}

/**
 * Post-processes every bean that provides a key. Those who inject it get what `create` returns.
 *
 * @example
 * export const timedUsers = wrap(Users, { create: (users) => timed(users) })
 */
export function wrap<T, D extends Dependencies = {}>(
  target: Key<T>,
  options: WrapOptions<NoInfer<T>, D>,
): Wrap
export function wrap(target: Key, options: WrapOptions<unknown, {}>): Wrap {
  const site = callSite()
  requireKey(target, 'The target of the wrap', site)
  const name = options.name ?? `wrap(${nameOf(target)})`
  return define({ kind: 'wrap', ...common(name, options, site), target, create: options.create })
}

export function isBean(value: unknown): value is Bean {
  return kindOf(value) === 'bean'
}

export function isComponent(value: unknown): value is Component {
  return isBean(value) || kindOf(value) === 'wrap'
}

/** The keys that a bean answers to: itself, what it provides, and what that provides in turn. */
export function keysOf(provider: Bean): Key[] {
  const keys: Key[] = []
  for (let key: Key | undefined = provider; key; key = isBean(key) ? key.provides : undefined) {
    keys.push(key)
  }
  return keys
}

function common(
  name: string,
  options: CommonOptions<unknown, {}> & { readonly create: unknown },
  site: Site,
): Definition {
  if (typeof options.create !== 'function') {
    throw failure(
      'LEAVEN_DEFINITION_INVALID',
      `Bean '${name}' (${site.describe(process.cwd())}) has no 'create' function.`,
      'Add one, such as create: () => new Service().',
    )
  }
  const { inject = {}, when = [], order = 0, destroy } = options
  return { name, site, inject, when, order, destroy }
}

function requireKey(key: unknown, subject: string, site: Site): void {
  if (isKey(key)) return
  throw failure(
    'LEAVEN_DEFINITION_INVALID',
    `${subject} at ${site.describe(process.cwd())} is ${key === undefined ? 'undefined' : 'not a key'}.`,
    key === undefined
      ? 'This usually means a circular import. Move the key to a file of its own.'
      : 'Use a token, a class, a bean or a properties group.',
  )
}
