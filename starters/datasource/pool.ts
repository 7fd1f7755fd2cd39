import { type LeavenError, withinTime } from 'leaven'
import type { Connection, Dialect, PoolStatus } from './data-source.ts'
import { CANCEL_MS, type Connect, type Link } from './drivers/link.ts'
import { Lease } from './lease.ts'
import { poolClosed, poolTimedOut } from './pool-errors.ts'
import type { PoolSettings } from './properties.ts'
import { verbOf } from './statements.ts'

export interface PoolOptions extends Omit<PoolSettings, 'dataSourceProperties'> {
  readonly name: string
  /** Of its properties, for messages. */
  readonly prefix: string
  readonly dialect: Dialect
  readonly queryTimeout: number
  readonly warn: (message: string) => void
}

/** A connection that answered this recently is lent without a check. */
const TRUSTED_FOR_MS = 500
/** How long a caller waits before streams must give their connections up. */
const PATIENCE_MS = 1000

interface Member {
  readonly link: Link
  retiresAt: number
  usedAt: number
}

interface Waiter {
  readonly deadline: number
  readonly queryTimeout: number
  readonly resolve: (connection: Connection) => void
  readonly reject: (error: unknown) => void
}

/**
 * Lends connections in the order of asking. Every time limit is kept by one sweep, so a borrow
 * costs no timer, and a free connection no promise.
 *
 * No library fits. mysql2's pool has no limit on waiting, no check and no lifetime, pg's serves
 * only pg, and libsql has none. generic-pool and tarn have no lifetime, and at shutdown wait for
 * borrowers without a limit; tarn also opens no minimum, and sets two timers for each borrow.
 */
export class Pool {
  readonly #connect: Connect
  readonly #options: PoolOptions
  /** The most recently used is last. */
  readonly #idle: Member[] = []
  readonly #leases = new Map<Lease, Member>()
  readonly #waiters: Waiter[] = []
  /** Connections that are being opened, checked or rolled back. */
  readonly #preparing = new Set<Promise<void>>()
  /** Connections that are being closed, perhaps with a statement to cancel first. */
  readonly #leaving = new Set<Promise<void>>()
  #sweeper: NodeJS.Timeout | undefined
  /** When one connection breaks, those that were last used before then are suspect. */
  #brokeAt = 0
  /** Why the latest attempt to connect failed. */
  #refusal: LeavenError | undefined
  #hasBeenDemoted = false
  #hasWarned = false
  #timeouts = 0
  #closing: Promise<void> | undefined
  #onDrained: (() => void) | undefined

  constructor(connect: Connect, options: PoolOptions) {
    this.#connect = connect
    this.#options = options
  }

  /** Opens the first connection, and resolves to the database's product name. */
  async start(): Promise<string> {
    const link = await this.#connect()
    this.#offer(this.#admit(link))
    this.#startSweeping()
    return link.product
  }

  acquire(queryTimeout: number = this.#options.queryTimeout): Connection | Promise<Connection> {
    if (this.#closing) return Promise.reject(this.#closed())
    const now = performance.now()
    const member = this.#idle.at(-1)
    if (member && this.#waiters.length === 0 && this.#isTrusted(member, now)) {
      this.#idle.pop()
      member.link.keepProcessAlive(true)
      return this.#lend(member, queryTimeout)
    }
    return new Promise((resolve, reject) => {
      const deadline = now + this.#options.connectionTimeout
      this.#waiters.push({ deadline, queryTimeout, resolve, reject })
      this.#startSweeping().ref()
      this.#supply()
    })
  }

  status(): PoolStatus {
    return {
      name: this.#options.name,
      active: this.#leases.size,
      idle: this.#idle.length,
      pending: this.#waiters.length,
      max: this.#options.maximumPoolSize,
      timeouts: this.#timeouts,
    }
  }

  /** Serves those who have asked already, for up to `limitMs`. */
  close(limitMs: number): Promise<void> {
    return (this.#closing ??= (async () => {
      if (this.#leases.size + this.#waiters.length > 0) {
        const drained = new Promise<void>((resolve) => (this.#onDrained = resolve))
        await withinTime(drained, limitMs, () => this.#closed()).catch(() => {})
      }
      clearInterval(this.#sweeper)
      for (const waiter of this.#waiters.splice(0)) waiter.reject(this.#closed())
      for (const lease of this.#leases.keys()) lease.destroy(this.#closed())
      for (const member of this.#idle.splice(0)) this.#dismiss(member)
      const closed = Promise.all(this.#preparing).then(() => Promise.all(this.#leaving))
      await withinTime(closed, CANCEL_MS + 1000, () => this.#closed()).catch(() => {})
    })())
  }

  #admit(link: Link): Member {
    const now = performance.now()
    // Connections that were opened together should not all be replaced together.
    const lifetime = this.#options.maxLifetime * (1 - Math.random() / 40)
    this.#refusal = undefined
    return { link, usedAt: now, retiresAt: now + (lifetime || Infinity) }
  }

  #isTrusted({ link, usedAt, retiresAt }: Member, now: number): boolean {
    if (link.state !== 'idle' || now >= retiresAt) return false
    const isRecent = now - usedAt < TRUSTED_FOR_MS && usedAt > this.#brokeAt
    return isRecent || this.#options.dialect === 'sqlite'
  }

  #lend(member: Member, queryTimeout: number): Lease {
    const lease = new Lease(member.link, queryTimeout, this.#options, () => {
      this.#leases.delete(lease)
      if (member.link.isChanged) this.#warnIfInVain(lease.onlyStatement)
      this.#takeBack(member)
      this.#noticeDrained()
    })
    this.#leases.set(lease, member)
    return lease
  }

  #takeBack(member: Member): void {
    const { link } = member
    member.usedAt = performance.now()
    if (link.state === 'closed') this.#brokeAt = member.usedAt
    if (link.isDemoted) {
      // The others lead to the same server.
      this.#hasBeenDemoted = true
      for (const each of [member, ...this.#idle, ...this.#leases.values()]) each.retiresAt = 0
    }
    const isSpoilt = link.isChanged && !link.restore
    if (link.state === 'closed' || member.usedAt >= member.retiresAt || isSpoilt) {
      this.#dismiss(member)
      this.#supply()
    } else if (link.state === 'idle' && !link.isChanged) this.#offer(member)
    else this.#prepare(this.#check(member, () => tidy(link)))
  }

  #warnIfInVain(onlyStatement: string | undefined): void {
    const { name, dialect, warn } = this.#options
    const verb = onlyStatement === undefined ? '' : verbOf(onlyStatement, dialect)
    if (this.#hasWarned || !['set', 'use', 'select', 'listen'].includes(verb)) return
    this.#hasWarned = true
    warn(
      `A '${verb}' statement changed its session on '${name}', which was undone as the connection ` +
        'went back to the pool. Send it together with the work that needs it, in tx.run or db.connection().',
    )
  }

  #dismiss({ link }: Member): void {
    const leaving = link.close().then(() => void this.#leaving.delete(leaving))
    this.#leaving.add(leaving)
  }

  #offer(member: Member): void {
    const waiter = this.#waiters.shift()
    if (this.#waiters.length === 0) this.#sweeper?.unref()
    if (waiter) return waiter.resolve(this.#lend(member, waiter.queryTimeout))
    if (this.#closing) return this.#dismiss(member)
    member.link.keepProcessAlive(false)
    this.#idle.push(member)
  }

  /** Checks or opens a connection for each waiter who has none coming. */
  #supply(): void {
    while (this.#preparing.size < this.#waiters.length) {
      const member = this.#idle.pop()
      if (!member && this.#size() >= this.#options.maximumPoolSize) return this.#freeFromStreams()
      if (!member) this.#prepare(this.#open())
      else if (member.link.state !== 'idle' || performance.now() >= member.retiresAt) {
        this.#dismiss(member)
      } else this.#prepare(this.#check(member, () => member.link.query('select 1', [])))
    }
  }

  /** The waiter may be a query in the loop of a stream, which would wait for ever. */
  #freeFromStreams(): void {
    const { maximumPoolSize, connectionTimeout } = this.#options
    const streams = [...this.#leases.keys()].filter((lease) => lease.isKeptByStream)
    if (streams.length === 0) return
    const waited = performance.now() - (this.#waiters[0]!.deadline - connectionTimeout)
    const isOverdue = waited >= Math.min(PATIENCE_MS, connectionTimeout / 4)
    if (streams.length < maximumPoolSize && !isOverdue) return
    for (const lease of streams.slice(0, this.#waiters.length)) lease.freeFromStream()
  }

  #size(): number {
    return this.#idle.length + this.#leases.size + this.#preparing.size
  }

  #prepare(work: Promise<Member | 'broken' | 'refused'>): void {
    const preparing = work.then((outcome) => {
      this.#preparing.delete(preparing)
      if (typeof outcome === 'object') this.#offer(outcome)
      if (outcome !== 'refused') return this.#supply()
      // A server that is only full has connections coming back, and the sweep tries again.
      if (this.#size() > 0) return
      for (const waiter of this.#waiters.splice(0)) waiter.reject(this.#refusal)
      this.#noticeDrained()
    })
    this.#preparing.add(preparing)
  }

  async #open(): Promise<Member | 'refused'> {
    try {
      return this.#admit(await this.#connect(this.#hasBeenDemoted))
    } catch (error) {
      this.#refusal = error as LeavenError
      return 'refused'
    }
  }

  async #check(member: Member, ask: () => Promise<unknown>): Promise<Member | 'broken'> {
    const { link } = member
    const { validationTimeout, connectionTimeout } = this.#options
    link.keepProcessAlive(true)
    try {
      // Half of the caller's time is left for opening another.
      const limit = Math.min(validationTimeout, connectionTimeout / 2)
      await withinTime(ask(), limit, () => new Error('No answer'))
      member.usedAt = performance.now()
      if (link.state === 'idle') return member
    } catch {
      // What silenced this one has probably silenced those that were idle for even longer.
      const older = this.#idle.findLastIndex(({ usedAt }) => usedAt <= member.usedAt)
      for (const other of this.#idle.splice(0, older + 1)) this.#dismiss(other)
    }
    this.#dismiss(member)
    return 'broken'
  }

  #startSweeping(): NodeJS.Timeout {
    const { connectionTimeout, queryTimeout, idleTimeout, maxLifetime } = this.#options
    const limits = [connectionTimeout, queryTimeout, idleTimeout, maxLifetime].filter(Boolean)
    const period = Math.max(10, Math.min(1000, Math.min(...limits) / 10))
    return (this.#sweeper ??= setInterval(() => this.#sweep(), period).unref())
  }

  #sweep(): void {
    const now = performance.now()
    const { idleTimeout, minimumIdle, maximumPoolSize } = this.#options
    while (this.#waiters[0] && this.#waiters[0].deadline <= now) {
      this.#timeouts++
      this.#waiters.shift()!.reject(poolTimedOut(this.#options, this.status(), this.#refusal))
    }
    if (this.#waiters.length === 0) this.#sweeper?.unref()
    for (const lease of this.#leases.keys()) {
      lease.enforceTimeLimit(now)
      if (this.#closing && lease.isKeptByStream) lease.freeFromStream()
    }
    for (const member of this.#idle.splice(0).reverse()) {
      const isSpare = this.#idle.length >= minimumIdle
      const isUnused = isSpare && idleTimeout > 0 && now - member.usedAt >= idleTimeout
      if (isUnused || now >= member.retiresAt || member.link.state !== 'idle') {
        this.#dismiss(member)
      } else this.#idle.unshift(member)
    }
    this.#supply()
    this.#noticeDrained()
    // After a refusal, only a caller's need is worth another attempt.
    if (this.#closing || this.#refusal) return
    while (this.#size() < Math.min(minimumIdle, maximumPoolSize)) this.#prepare(this.#open())
  }

  #noticeDrained(): void {
    if (this.#leases.size + this.#waiters.length === 0) this.#onDrained?.()
  }

  #closed(): LeavenError {
    return poolClosed(this.#options.name)
  }
}

async function tidy(link: Link): Promise<void> {
  if (link.state !== 'idle') await link.query('rollback', [])
  if (link.isChanged) await link.restore?.()
}
