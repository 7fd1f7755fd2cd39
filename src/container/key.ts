import { define, kindOf } from '../diagnostics/definition.ts'

/** What tokens, beans and properties groups have in common: a name, and the type they stand for. */
export interface Handle<T> {
  readonly kind: 'token' | 'bean' | 'properties'
  readonly name: string
  /** Carries the type; never set. */
  readonly '~type'?: () => T
}

export interface Token<T> extends Handle<T> {
  readonly kind: 'token'
}

export type Class<T> = abstract new (...parameters: never[]) => T

/** Anything that can be injected: a token, a class, a bean or a properties group. */
export type Key<T = unknown> = Handle<T> | Class<T>

export interface Optional<T> {
  readonly kind: 'optional'
  readonly key: Key<T>
}

export interface All<T> {
  readonly kind: 'all'
  readonly key: Key<T>
}

export type Dependency = Key | Optional<unknown> | All<unknown>

/** The `inject` field of a bean, a controller or a starter. */
export type Dependencies = Readonly<Record<string, Dependency>>

/** The type that a key or dependency stands for. */
export type Resolved<D> =
  D extends Class<infer T>
    ? T
    : D extends Optional<infer T>
      ? T | undefined
      : D extends All<infer T>
        ? T[]
        : D extends Handle<infer T>
          ? T
          : never

/** What `create` receives for an `inject` field. */
export type Injected<D extends Dependencies> = { [Name in keyof D]: Resolved<D[Name]> }

/**
 * A key for something that has no class: an interface, a function, a value.
 *
 * @example
 * export const Clock = token<() => Date>('clock')
 */
export function token<T>(name: string): Token<T> {
  return define({ kind: 'token', name })
}

/** Injects the bean if there is one, and `undefined` if not. */
export function optional<T>(key: Key<T>): Optional<T> {
  return { kind: 'optional', key }
}

/** Injects every bean that provides the key, sorted by `order`. There may be none. */
export function all<T>(key: Key<T>): All<T> {
  return { kind: 'all', key }
}

export function isKey(value: unknown): value is Key {
  const kind = kindOf(value)
  return kind === undefined ? typeof value === 'function' : kind !== 'wrap' && kind !== 'starter'
}

/** A class `HelloService` goes by `helloService`, as the bean that provides it does. */
export function nameOf(key: Key): string {
  if (typeof key !== 'function') return key.name
  return key.name.replace(/^[A-Z](?![A-Z])/, (initial) => initial.toLowerCase())
}

/** One entry of an `inject` field, taken apart. `key` is not checked yet. */
export interface Need {
  readonly field: string
  readonly mode: 'one' | 'optional' | 'all'
  readonly key: Key
}

export function needsOf(inject: Dependencies): Need[] {
  return Object.entries(inject).map(([field, dependency]) =>
    isModified(dependency)
      ? { field, mode: dependency.kind, key: dependency.key }
      : { field, mode: 'one', key: dependency },
  )
}

function isModified(dependency: Dependency): dependency is Optional<unknown> | All<unknown> {
  if (typeof dependency !== 'object' || dependency === null) return false
  return dependency.kind === 'optional' || dependency.kind === 'all'
}
