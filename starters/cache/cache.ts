import { type Token, token } from 'leaven'

/** Numbers count as their text, so `7` and `'7'` are one key. */
export type CacheKey = string | number | bigint

export interface EntryOptions {
  /** Milliseconds, or text such as `10m`. Defaults to the cache's `time-to-live`. */
  readonly ttl?: number | string
}

/**
 * Values by key, each for a limited time. A value is plain data: JSON's types, `Date`, `bigint`,
 * `Map`, `Set` and bytes. Every caller gets a copy. No method fails because Redis is down.
 */
export interface Cache<Value = unknown> {
  readonly name: string
  /** `undefined` if there is no entry. */
  get(key: CacheKey): Promise<Value | undefined>
  /** Setting `undefined` deletes the entry. */
  set(key: CacheKey, value: Value, options?: EntryOptions): Promise<void>
  delete(key: CacheKey): Promise<void>
  clear(): Promise<void>
  /**
   * Gives the entry, or calls `load` and keeps its result. Concurrent callers share one load. The
   * result is not kept if it is `undefined`, or if the key was set, deleted or cleared meanwhile.
   * Inside a transaction, a load is the caller's alone, and is not kept.
   *
   * @example
   * const user = await users.getOrLoad(id, () => findUser(id), { ttl: '1m' })
   */
  getOrLoad<Loaded extends Value | undefined>(
    key: CacheKey,
    load: () => Loaded | PromiseLike<Loaded>,
    options?: EntryOptions,
  ): Promise<unknown extends Value ? Loaded : Value | Extract<Loaded, undefined>>
}

/**
 * The application's caches: in memory, or on Redis once that is configured.
 *
 * @example
 * const tags = caches.named<string[]>('tags')
 * await tags.getOrLoad('all', loadTags)
 */
export interface Caches {
  /** The same name gives the same cache. Use a fixed set of names: a cache is never dropped. */
  named<Value = unknown>(name: string): Cache<Value>
}

export const Caches: Token<Caches> = token('caches')
