import type { FastifyInstance } from 'fastify'

const byServer = new WeakMap<object, InFlight>()

/** The work of one server that its sockets do not show: a handler outlives a client that has left. */
export class InFlight {
  #handlers = 0
  #isAbandoned = false
  #isClosing = false
  #onIdle: (() => void) | undefined
  readonly #streams = new Set<() => void>()

  static of({ server }: FastifyInstance): InFlight {
    return byServer.get(server) ?? byServer.set(server, new InFlight()).get(server)!
  }

  /** Whether shutdown has cut off the requests that were left. */
  get isAbandoned(): boolean {
    return this.#isAbandoned
  }

  track(handler: Promise<unknown>): void {
    this.#handlers++
    handler.then(this.#finished, this.#finished)
  }

  /** Resolves when no handler is running. */
  async idle(): Promise<void> {
    while (this.#handlers > 0 && !this.#isAbandoned) {
      await new Promise<void>((resolve) => (this.#onIdle = resolve))
    }
  }

  abandon(): void {
    this.#isAbandoned = true
    this.#onIdle?.()
  }

  /** Calls `end` when shutdown begins, for a response that has no end of its own. Returns the undo. */
  endless(end: () => void): () => void {
    if (this.#isClosing) end()
    else this.#streams.add(end)
    return () => this.#streams.delete(end)
  }

  endStreams(): void {
    this.#isClosing = true
    for (const end of this.#streams) end()
  }

  readonly #finished = (): void => {
    if (--this.#handlers === 0) this.#onIdle?.()
  }
}
