// What every connection to Redis has in common, whichever kind of server it leads to.
import type { Cluster, Redis } from 'ioredis'

export type Ioredis = typeof import('ioredis')

const LONGEST_PAUSE_MS = 1000

/** ioredis waits this long for a socket to close, even for one that has, and the process cannot end meanwhile. */
export const DISCONNECT_MS = 100

export const pauseBefore = (attempt: number): number => Math.min(attempt * 100, LONGEST_PAUSE_MS)

/** An idle client does not keep the process alive. A command does, through its time limit. */
export function letProcessEnd<Client extends Redis | Cluster>(client: Client): Client {
  // ioredis has no option for this, and keeps the timer private.
  const internals = client as unknown as {
    stream?: Redis['stream']
    reconnectTimeout?: NodeJS.Timeout | null
  }
  client.on('connect', () => internals.stream?.unref())
  client.on('reconnecting', () => internals.reconnectTimeout?.unref())
  return client
}

export function reasonOf(error: unknown): string {
  // A host with several addresses fails with one error for each, and no message of its own.
  if (error instanceof AggregateError) return error.errors.map(reasonOf).join('; ')
  return error instanceof Error ? error.message : String(error)
}

/** Why each of several servers failed. ioredis tells only of the last, and mostly that it "is closed". */
export class Reasons {
  readonly #byServer = new Map<string, string>()

  /** The first error is the cause. Those after it come of the closing. */
  note(server: string, error: unknown): void {
    if (!this.#byServer.has(server)) this.#byServer.set(server, reasonOf(error))
  }

  clear(): void {
    this.#byServer.clear()
  }

  /** Undefined if none was noted. */
  summary(): string | undefined {
    return Array.from(this.#byServer, (pair) => pair.join(': ')).join('; ') || undefined
  }
}
