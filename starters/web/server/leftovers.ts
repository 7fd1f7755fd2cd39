import type { IncomingMessage } from 'node:http'
import type { Http2ServerRequest } from 'node:http2'
import type { Socket } from 'node:net'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { closeStream } from './endings.ts'
import { InFlight } from './in-flight.ts'
import { arrivingOn } from './sockets.ts'

/** How many times the largest body allowed may be thrown away. */
const SIZE_FACTOR = 3
const SILENCE_MS = 5000
const SHUTDOWN_MS = 1000
const CHECK_MS = 50

const byServer = new WeakMap<object, Leftovers>()

export interface Limits {
  /** The largest body that a route without a limit of its own takes. */
  readonly bytes: number
  readonly ms: number
}

/** What is being thrown away, on either version of HTTP. */
interface Source {
  received(): number
  isAnswered(): boolean
  close(): void
}

/**
 * Reads the rest of a refused body and throws it away. A connection that is closed with bytes unread
 * is reset, and a client that sends everything before it reads would never see the answer.
 */
export class Leftovers {
  readonly #inFlight: InFlight
  readonly #limits: Limits
  readonly #begun = new WeakSet<IncomingMessage>()
  readonly #lingering = new WeakSet<Socket>()

  /** There are none without the web starter. */
  static of({ server }: FastifyInstance): Leftovers | undefined {
    return byServer.get(server)
  }

  constructor(fastify: FastifyInstance, limits: Limits) {
    byServer.set(fastify.server, this)
    this.#inFlight = InFlight.of(fastify)
    this.#limits = limits
  }

  /** Covers the answers that are no errors too. The work is per connection, and none per request. */
  watch({ server }: FastifyInstance): void {
    const event = 'setSecureContext' in server ? 'secureConnection' : 'connection'
    server.on(event, (socket: Socket) => this.#linger(socket))
  }

  /** Call it when nobody will read the body of this reply's request any more. */
  discard(reply: FastifyReply): void {
    const { request, raw: response } = reply
    const { raw } = request
    const isAnswered = (): boolean => response.writableEnded
    if (raw.httpVersionMajor === 2) {
      // Fastify sets it after a parser's error, and Node would warn of it.
      if (!response.headersSent) reply.removeHeader('connection')
      const { stream } = raw as unknown as Http2ServerRequest
      if (stream.endAfterHeaders || stream.closed || raw.readableEnded) return
      let received = 0
      raw.on('data', (chunk: Buffer) => (received += chunk.length))
      const source = { received: () => received, isAnswered, close: () => closeStream(stream) }
      this.#drain(raw, stream, source, this.#mostFor(request.routeOptions.bodyLimit))
    } else if (raw.socket && arrivingOn(raw.socket) === raw && hasBody(raw)) {
      this.#linger(raw.socket)
      this.#drainSocket(raw, isAnswered, request.routeOptions.bodyLimit)
    }
  }

  /** Node calls `destroySoon` after a response that closes the connection. */
  #linger(socket: Socket): void {
    if (this.#lingering.has(socket)) return
    this.#lingering.add(socket)
    const close = socket.destroySoon.bind(socket)
    let isWaiting = false
    socket.destroySoon = () => {
      const raw = arrivingOn(socket)
      if (!raw || !hasBody(raw)) return close()
      if (isWaiting) return
      isWaiting = true
      raw.once('end', close)
      this.#drainSocket(raw, () => true, 0)
    }
  }

  #drainSocket(raw: IncomingMessage, isAnswered: () => boolean, routeLimit: number): void {
    const { socket } = raw
    // Of a body that Node has begun to drop itself, the request shows nothing.
    const before = socket.bytesRead
    const source = {
      received: () => socket.bytesRead - before,
      isAnswered,
      close: () => socket.destroy(),
    }
    this.#drain(raw, socket, source, this.#mostFor(routeLimit))
  }

  #mostFor(routeLimit: number): number {
    return SIZE_FACTOR * Math.max(this.#limits.bytes, routeLimit)
  }

  #drain(raw: IncomingMessage, carrier: NodeJS.EventEmitter, source: Source, most: number): void {
    if (this.#begun.has(raw)) return
    this.#begun.add(raw)
    let heardAt = performance.now()
    let deadline = heardAt + this.#limits.ms
    let heard = 0
    const check = (): void => {
      const now = performance.now()
      if (source.received() > heard) [heard, heardAt] = [source.received(), now]
      const isOver = heard > most || now > Math.min(deadline, heardAt + SILENCE_MS)
      if (!isOver || !source.isAnswered()) return
      stop()
      source.close()
    }
    const timer = setInterval(check, CHECK_MS).unref()
    const forget = this.#inFlight.endless(() => {
      deadline = Math.min(deadline, performance.now() + SHUTDOWN_MS)
    })
    const stop = (): void => {
      clearInterval(timer)
      forget()
      raw.off('data', check)
      carrier.off('close', stop)
    }
    carrier.once('close', stop)
    raw.unpipe().on('data', check).once('end', stop).resume()
    // Node hides from these listeners a body of which nothing was read before the answer.
    raw.read()
  }
}

function hasBody({ headers }: IncomingMessage): boolean {
  return Number(headers['content-length']) > 0 || headers['transfer-encoding'] !== undefined
}
