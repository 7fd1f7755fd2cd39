import { LRUCache } from 'lru-cache'
import type { Claim, Limits, Lookup, Store } from './store.ts'

export class MemoryStore implements Store {
  readonly target = 'memory'
  readonly #entries: LRUCache<string, string>
  readonly #claims = new Map<string, Claim>()
  #claimed = 0

  constructor({ maxSize, timeToLive }: Limits) {
    // With `max`, lru-cache would allocate room for every entry at once.
    const bound = { maxSize, sizeCalculation: () => 1 }
    this.#entries = new LRUCache({ ...bound, ttl: timeToLive, ttlResolution: 0 })
  }

  async read(key: string): Promise<string | undefined> {
    return this.#entries.get(key)
  }

  async readOrClaim(key: string): Promise<Lookup> {
    const text = this.#entries.get(key)
    if (text !== undefined) return { text }
    if (!this.#claims.has(key)) this.#claims.set(key, String(++this.#claimed))
    return { claim: this.#claims.get(key) }
  }

  async fill(key: string, claim: Claim, text: string | undefined, ttl: number): Promise<void> {
    if (this.#claims.get(key) !== claim) return
    this.#claims.delete(key)
    if (text !== undefined) this.#entries.set(key, text, { ttl })
  }

  async write(key: string, text: string, ttl: number): Promise<void> {
    this.#claims.delete(key)
    this.#entries.set(key, text, { ttl })
  }

  async delete(key: string): Promise<void> {
    this.#claims.delete(key)
    this.#entries.delete(key)
  }

  async clear(): Promise<void> {
    this.#claims.clear()
    this.#entries.clear()
  }

  async size(): Promise<number> {
    this.#entries.purgeStale()
    return this.#entries.size
  }
}
