import { type AmbientTransaction, parseDuration, withinTime } from 'leaven'
import type { Cache, CacheKey, EntryOptions } from './cache.ts'
import { decode, encode } from './encoding.ts'
import { failure } from './errors.ts'
import type { Claim, Limits, Lookup, Store } from './store.ts'

/** A missing entry that a caller wants loaded. */
interface Miss {
  readonly id: string
  readonly ttl: number
  readonly claim: Claim | undefined
  readonly transaction: AmbientTransaction | undefined
}

type Text = Promise<string | undefined>

const ALL = Symbol('all')

/** All that a cache does, whatever its store. Values are encoded for memory too, so both agree. */
export class NamedCache implements Cache {
  readonly name: string
  readonly limits: Limits
  readonly store: Store
  /** Of this instance, since it started. */
  readonly counts = { hits: 0, misses: 0 }
  readonly #transaction: () => AmbientTransaction | undefined
  readonly #loads = new Map<string, Miss & { readonly text: Text }>()
  /** What each open transaction will remove again when it commits, unless it sets the key after all. */
  readonly #removals = new WeakMap<object, Set<string | typeof ALL>>()

  constructor(
    name: string,
    limits: Limits,
    store: Store,
    transaction: () => AmbientTransaction | undefined,
  ) {
    this.name = name
    this.limits = limits
    this.store = store
    this.#transaction = transaction
  }

  async get(key: CacheKey): Promise<unknown> {
    return this.#found(await this.store.read(this.#keyOf(key)))
  }

  async set(key: CacheKey, value: unknown, options?: EntryOptions): Promise<void> {
    if (value === undefined) return this.delete(key)
    const [id, ttl, text] = [this.#keyOf(key), this.#ttlOf(options), encode(value, this.name)]
    const transaction = this.#transaction()
    if (transaction) this.#removals.get(transaction.identity)?.delete(id)
    this.#loads.delete(id)
    await this.store.write(id, text, ttl)
  }

  async delete(key: CacheKey): Promise<void> {
    await this.#removeAroundCommit(this.#keyOf(key))
  }

  async clear(): Promise<void> {
    await this.#removeAroundCommit(ALL)
  }

  async getOrLoad<Loaded>(
    key: CacheKey,
    load: () => Loaded | PromiseLike<Loaded>,
    options?: EntryOptions,
  ): Promise<Loaded> {
    const [id, ttl, transaction] = [this.#keyOf(key), this.#ttlOf(options), this.#transaction()]
    // Others must not get what a transaction sees, and their loads may be waiting for its locks.
    const isAlone = transaction?.state === 'open'
    // Even with a load under way: only the store knows whether another instance has revoked it.
    const { text, claim }: Lookup = isAlone
      ? { text: await this.store.read(id) }
      : await this.store.readOrClaim(id)
    let value = this.#found(text)
    if (value === undefined) {
      // An entry that cannot be read must make way, or it would be a miss until it expires.
      if (text !== undefined) await this.store.delete(id)
      const miss = { id, ttl, claim, transaction }
      const loaded = await (isAlone ? this.#load(miss, load) : this.#sharedLoad(miss, load))
      value = loaded === undefined ? undefined : decode(loaded)
    }
    // That a name always holds one type of value is the caller's promise.
    return value as Loaded
  }

  /** Until a transaction commits, others still read the old rows, and may cache them again. */
  #removeAroundCommit(id: string | typeof ALL): Promise<void> {
    const transaction = this.#transaction()
    if (transaction?.state === 'open') {
      const { identity } = transaction
      const removals = this.#removals.get(identity) ?? new Set()
      this.#removals.set(identity, removals.add(id))
      transaction.afterwards(() => removals.has(id) && this.#remove(id))
    }
    return this.#remove(id)
  }

  #remove(id: string | typeof ALL): Promise<void> {
    if (id === ALL) this.#loads.clear()
    else this.#loads.delete(id)
    return id === ALL ? this.store.clear() : this.store.delete(id)
  }

  /** A loader runs where its first caller is. In a sandbox or an ended transaction, that suits no outsider. */
  #sharedLoad(miss: Miss, load: () => unknown): Text {
    const { id, claim, transaction } = miss
    const underWay = this.#loads.get(id)
    const isAlike = underWay?.transaction?.identity === transaction?.identity
    if (underWay && underWay.claim === claim && isAlike) return underWay.text
    if (transaction?.state === 'sandbox') transaction.afterwards(() => this.#remove(id))
    const text = this.#load(miss, load).finally(() => {
      if (this.#loads.get(id)?.text === text) this.#loads.delete(id)
    })
    this.#loads.set(id, { ...miss, text })
    return text
  }

  async #load({ id, claim, ttl }: Miss, load: () => unknown): Text {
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
