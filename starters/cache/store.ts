/** What a cache is held to. Times are milliseconds. */
export interface Limits {
  readonly timeToLive: number
  readonly maxSize: number
  readonly loadTimeout: number
}

/**
 * The right to fill a missing entry. All who miss a key get the same claim, until a write, a delete
 * or a clear revokes it: that is how a slow load is kept from bringing back an outdated value.
 */
export type Claim = string

/** An entry's text, or a claim on its key. A store that is out of reach gives neither. */
export interface Lookup {
  readonly text?: string | undefined
  readonly claim?: Claim | undefined
}

/** Keeps the encoded entries of one cache. Calls take effect in order, and never reject. */
export interface Store {
  readonly target: 'memory' | 'redis' | 'none'
  read(key: string): Promise<string | undefined>
  readOrClaim(key: string): Promise<Lookup>
  /** Ends a claim, unless it was revoked: with an entry, or without one if `text` is undefined. */
  fill(key: string, claim: Claim, text: string | undefined, ttl: number): Promise<void>
  write(key: string, text: string, ttl: number): Promise<void>
  delete(key: string): Promise<void>
  clear(): Promise<void>
  /** It may count entries that have expired. Undefined while the store is out of reach. */
  size(): Promise<number | undefined>
}

const nothing = async (): Promise<undefined> => undefined

export const noStore: Store = {
  target: 'none',
  read: nothing,
  readOrClaim: async () => ({}),
  fill: nothing,
  write: nothing,
  delete: nothing,
  clear: nothing,
  size: async () => 0,
}
