import { failure } from '../errors.ts'
import type { MailSettings } from '../properties.ts'
import { Connection } from './connection.ts'
import { Fault } from './faults.ts'
import type { SmtpServer } from './server.ts'

/** Limits how many connections are in use, and keeps the idle ones for the next message. */
export class Pool {
  readonly #server: SmtpServer
  readonly #limits: MailSettings['pool']
  /** Each with the timer that retires it. */
  readonly #idle = new Map<Connection, NodeJS.Timeout>()
  readonly #waiting = new Set<() => void>()
  #busy = 0

  constructor(server: SmtpServer, limits: MailSettings['pool']) {
    this.#server = server
    this.#limits = limits
  }

  async use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    await this.#turn()
    try {
      const used = this.#takeIdle()
      try {
        if (used) return await this.#run(used, work)
      } catch (error) {
        if (!isStale(error)) throw error
        // It died while it was idle, which says little about the server but much about its fellows.
        this.retireIdle()
      }
      return await this.#run(await Connection.open(this.#server), work)
    } finally {
      this.#passTurn()
    }
  }

  retireIdle(): void {
    for (const connection of this.#idle.keys()) this.#withdraw(connection).quit()
  }

  async #run<T>(connection: Connection, work: (connection: Connection) => Promise<T>): Promise<T> {
    try {
      const result = await work(connection)
      this.#keep(connection)
      return result
    } catch (error) {
      connection.destroy()
      throw error
    }
  }

  #keep(connection: Connection): void {
    const { enabled, maxMessages, idleTimeout } = this.#limits
    if (!enabled || !connection.isOpen || connection.uses >= maxMessages) return connection.quit()
    connection.rest()
    const retire = (): void => this.#withdraw(connection).quit()
    this.#idle.set(connection, setTimeout(retire, idleTimeout).unref())
  }

  #takeIdle(): Connection | undefined {
    for (const connection of [...this.#idle.keys()].reverse()) {
      if (this.#withdraw(connection).isOpen) return connection
      connection.destroy()
    }
    return undefined
  }

  #withdraw(connection: Connection): Connection {
    clearTimeout(this.#idle.get(connection))
    this.#idle.delete(connection)
    return connection
  }

  async #turn(): Promise<void> {
    const { maxConnections, acquireTimeout } = this.#limits
    if (this.#busy < maxConnections) {
      this.#busy++
      return
    }
    await new Promise<void>((resolve, reject) => {
      const proceed = (): void => {
        this.#waiting.delete(proceed)
        clearTimeout(timer)
        resolve()
      }
      const timer = setTimeout(() => {
        this.#waiting.delete(proceed)
        reject(this.#crowded())
      }, acquireTimeout)
      this.#waiting.add(proceed)
    })
  }

  #passTurn(): void {
    const [next] = this.#waiting
    if (next) next()
    else this.#busy--
  }

  #crowded(): Fault {
    return new Fault(
      failure(
        'LEAVEN_MAIL_TIMEOUT',
        `No connection to ${this.#server.location} became free within ${this.#limits.acquireTimeout} ms.`,
        'Send fewer messages at once, or raise leaven.mail.pool.max-connections or acquire-timeout.',
      ),
    )
  }
}

function isStale(error: unknown): boolean {
  return (
    error instanceof Fault && error.isTransient && error.explanation.code !== 'LEAVEN_MAIL_REJECTED'
  )
}
