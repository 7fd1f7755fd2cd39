import { randomUUID } from 'node:crypto'
import type { Claim, Limits, Lookup, Store } from '../store.ts'
import type { RedisLink } from './link.ts'
import { CLEAR, DELETE, READ, READ_OR_CLAIM, SIZE, SWEEP, WRITE } from './scripts.ts'

/** With more outdated keys than this, the whole cache is cleared instead. */
const MOST_OUTDATED = 1000
const RETRY_MS = 100

/**
 * A change that does not reach Redis leaves an outdated entry there. Such keys are remembered, and
 * deleted as soon as Redis is back, before this instance reads from it again.
 */
export class RedisStore implements Store {
  readonly target = 'redis'
  readonly #link: RedisLink
  readonly #index: string
  readonly #limits: Limits
  #outdated: Set<string> | 'all' | undefined
  #catchingUp: Promise<boolean> | undefined
  #retry: NodeJS.Timeout | undefined

  constructor(link: RedisLink, name: string, limits: Limits) {
    this.#link = link
    this.#index = `${link.namespace}:cache:v1:{${name}}`
    this.#limits = limits
  }

  async read(key: string): Promise<string | undefined> {
    return (await this.#run<string | null>(READ, escaped(key))) ?? undefined
  }

  async readOrClaim(key: string): Promise<Lookup> {
    // A load may join a claim that is nearly as old as the time limit, and then take as long again.
    const lifetime = Math.ceil(2 * this.#limits.loadTimeout)
    const reply = await this.#run<[keyof Lookup, string]>(READ_OR_CLAIM, escaped(key), lifetime)
    return reply ? { [reply[0]]: reply[1] } : {}
  }

  async fill(key: string, claim: Claim, text: string | undefined, ttl: number): Promise<void> {
    await this.#write(key, claim, text ?? '', ttl)
  }

  async write(key: string, text: string, ttl: number): Promise<void> {
    if (!(await this.#write(key, '', text, ttl))) this.#remember([key])
  }

  async delete(key: string): Promise<void> {
    if ((await this.#run(DELETE, escaped(key))) === undefined) this.#remember([key])
  }

  async clear(): Promise<void> {
    const id = randomUUID()
    if (!(await this.#sweep(id, await this.#run(CLEAR, id)))) this.#remember('all')
  }

  size(): Promise<number | undefined> {
    return this.#run(SIZE)
  }

  /** Whether it reached Redis. */
  async #write(key: string, claim: Claim, text: string, ttl: number): Promise<boolean> {
    const reply = await this.#run(WRITE, escaped(key), claim, text, ttl, this.#limits.maxSize)
    if (typeof reply === 'string') this.#link.warn(`keeps no new entries: ${reply}`)
    return reply !== undefined
  }

  async #run<Reply>(script: string, ...values: (string | number)[]): Promise<Reply | undefined> {
    if (!this.#link.isUsable) return undefined
    if ((this.#outdated ?? this.#catchingUp) && !(await this.#catchUp())) return undefined
    return this.#link.run(script, this.#index, values)
  }

  #remember(keys: Iterable<string> | 'all'): void {
    if (keys === 'all') this.#outdated = 'all'
    if (this.#outdated !== 'all') {
      this.#outdated ??= new Set()
      for (const key of keys) this.#outdated.add(key)
      if (this.#outdated.size > MOST_OUTDATED) this.#outdated = 'all'
    }
    // Other instances read these entries too, so this cannot wait for the next call.
    if (this.#retry) return
    this.#retry = setTimeout(() => {
      this.#retry = undefined
      if (!this.#link.isClosed) void this.#catchUp()
    }, RETRY_MS).unref()
  }

  #catchUp(): Promise<boolean> {
    return (this.#catchingUp ??= this.#removeOutdated().finally(() => {
      this.#catchingUp = undefined
    }))
  }

  async #removeOutdated(): Promise<boolean> {
    while (this.#outdated) {
      const keys = this.#outdated
      this.#outdated = undefined
      if (await this.#remove(keys)) continue
      this.#remember(keys)
      return false
    }
    return true
  }

  async #remove(keys: Set<string> | 'all'): Promise<boolean> {
    if (keys !== 'all') {
      return (await this.#link.run(DELETE, this.#index, Array.from(keys, escaped))) !== undefined
    }
    const id = randomUUID()
    return this.#sweep(id, await this.#link.run(CLEAR, this.#index, [id]))
  }

  /** Whether the clear, which gave `reply`, reached Redis. What is not swept after it expires. */
  async #sweep(id: string, reply: unknown): Promise<boolean> {
    let left = Number(reply)
    while (left > 0) left = Number(await this.#link.run(SWEEP, this.#index, [id]))
    return reply !== undefined
  }
}

/** As inside a JSON string. In UTF-8, all lone surrogates would become one and the same key. */
function escaped(key: string): string {
  return JSON.stringify(key).slice(1, -1)
}
