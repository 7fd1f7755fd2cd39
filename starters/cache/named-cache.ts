import { parseDuration, withinTime } from 'leaven'
import type { Cache, CacheKey, EntryOptions } from './cache.ts'
import { decode, encode } from './encoding.ts'
import { failure } from './errors.ts'
import type { Claim, Limits, Store } from './store.ts'

interface Load {
  readonly claim: Claim | undefined
  readonly text: Promise<string | undefined>
}

/** All that a cache does, whatever its store. Values are encoded for memory too, so both agree. */
export class NamedCache implements Cache {
  readonly name: string
  readonly limits: Limits
  readonly store: Store
  /** Of this instance, since it started. */
  readonly counts = { hits: 0, misses: 0 }
  readonly #loads = new Map<string, Load>()

  constructor(name: string, limits: Limits, store: Store) {
    this.name = name
    this.limits = limits
    this.store = store
  }

  async get(key: CacheKey): Promise<unknown> {
    return this.#found(await this.store.read(this.#keyOf(key)))
  }

  async set(key: CacheKey, value: unknown, options?: EntryOptions): Promise<void> {
    if (value === undefined) return this.delete(key)
    const [id, ttl, text] = [this.#keyOf(key), this.#ttlOf(options), encode(value, this.name)]
    this.#loads.delete(id)
    await this.store.write(id, text, ttl)
  }

  async delete(key: CacheKey): Promise<void> {
    const id = this.#keyOf(key)
    this.#loads.delete(id)
    await this.store.delete(id)
  }

  async clear(): Promise<void> {
    this.#loads.clear()
    await this.store.clear()
  }

  async getOrLoad<Loaded>(
    key: CacheKey,
    load: () => Loaded | PromiseLike<Loaded>,
    options?: EntryOptions,
  ): Promise<Loaded> {
    const [id, ttl] = [this.#keyOf(key), this.#ttlOf(options)]
    // Even with a load under way: only the store knows whether another instance has revoked it.
    const { text, claim } = await this.store.readOrClaim(id)
    let value = this.#found(text)
    if (value === undefined) {
      // An entry that cannot be read must make way, or it would be a miss until it expires.
      if (text !== undefined) await this.store.delete(id)
      const loaded = await this.#sharedLoad(id, claim, load, ttl)
      value = loaded === undefined ? undefined : decode(loaded)
    }
    // That a name always holds one type of value is the caller's promise.
    return value as Loaded
  }

  #sharedLoad(id: string, claim: Load['claim'], load: () => unknown, ttl: number): Load['text'] {
    const underWay = this.#loads.get(id)
    if (underWay && underWay.claim === claim) return underWay.text
    const text = this.#loadAndFill(id, claim, load, ttl).finally(() => {
      if (this.#loads.get(id)?.text === text) this.#loads.delete(id)
    })
    this.#loads.set(id, { claim, text })
    return text
  }

  async #loadAndFill(
    id: string,
    claim: Load['claim'],
    load: () => unknown,
    ttl: number,
  ): Load['text'] {
    let text: string | undefined
    try {
      const value = await withinTime(load(), this.limits.loadTimeout, () => this.#timedOut())
      if (value !== undefined) text = encode(value, this.name)
      return text
    } finally {
      if (claim !== undefined) await this.store.fill(id, claim, text, ttl)
    }
  }

  #found(text: string | undefined): unknown {
    const value = text === undefined ? undefined : decodeOrMiss(text)
    this.counts[value === undefined ? 'misses' : 'hits']++
    return value
  }

  #keyOf(key: unknown): string {
    if (typeof key === 'string') return key
    if (typeof key === 'number' || typeof key === 'bigint') return String(key)
    throw failure(
      'LEAVEN_CACHE_ARGUMENT_INVALID',
      `Cache '${this.name}' was given a key of type ${key === null ? 'null' : typeof key}.`,
      'Use a string or a number. For a key of several parts, use JSON.stringify([a, b]).',
    )
  }

  #ttlOf({ ttl = this.limits.timeToLive }: EntryOptions = {}): number {
    const ms = typeof ttl === 'string' ? parseDuration(ttl) : ttl
    if (typeof ms === 'number' && ms > 0 && ms <= Number.MAX_SAFE_INTEGER) return Math.ceil(ms)
    throw failure(
      'LEAVEN_CACHE_ARGUMENT_INVALID',
      `Cache '${this.name}' was given the ttl '${ttl}'.`,
      "Give a time above zero: milliseconds, or text such as '30s'. Every entry expires.",
    )
  }

  #timedOut(): Error {
    return failure(
      'LEAVEN_CACHE_LOAD_TIMEOUT',
      `A loader of cache '${this.name}' did not finish within ${this.limits.loadTimeout} ms.`,
      'Find what it is waiting for, or raise leaven.cache.load-timeout.',
    )
  }
}

function decodeOrMiss(text: string): unknown {
  try {
    return decode(text)
  } catch {
    return undefined
  }
}
