import type { ServerResponse } from 'node:http'
import type { Http2ServerRequest, ServerHttp2Stream } from 'node:http2'
import type { Socket } from 'node:net'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { InFlight } from './in-flight.ts'

/** How an exchange ended, if not with the last byte of its response. */
export interface Ending {
  readonly status: number
  /** False if nothing was lost: a WebSocket or an event stream is meant to be closed. */
  readonly aborted: boolean
}

/** nginx's status for a client that has left. */
const CLIENT_LEFT = 499
const CLOSING_MS = 1000

const EXCHANGE = Symbol('leaven.exchange')

/** What is known of a response that somebody watches. */
interface Exchange {
  readonly write: ServerResponse['write']
  written: number
  isBacklogged: boolean
  /** Once it has closed, what happens to the connection concerns later requests. */
  isOver: boolean
  ending: Ending | undefined
}

type Watched = ServerResponse & { [EXCHANGE]?: Exchange }

const cuts = new WeakMap<object, number>()

/** Notes that the server is closing this socket or HTTP/2 stream, and the status that says why. */
export function noteCut(carrier: object, status: number): void {
  if (!cuts.has(carrier)) cuts.set(carrier, status)
}

/** On Node 24, a stream never closes by itself once its client has broken the protocol. */
export function closeStream(stream: ServerHttp2Stream, code?: number): void {
  stream.close(code)
  setTimeout(() => stream.destroy(), CLOSING_MS).unref()
}

/** Lets the metrics and the request log tell what became of a response. It adds no hook. */
export function reportEndings(fastify: FastifyInstance): void {
  fastify.decorateReply('leavenEnding', {
    getter() {
      const exchange = (this.raw as Watched)[EXCHANGE]
      return exchange?.isOver ? exchange.ending : endingOf(this)
    },
  })
  fastify.decorateReply('leavenWhenOver', function (listener) {
    whenOver(this, listener)
  })
  if (!('updateSettings' in fastify.server)) return
  fastify.server.on('stream', (stream: ServerHttp2Stream) => stream.on('aborted', onReset))
}

/** Calls `listener` once, when the response has closed, or at once if the client has left already. */
export function whenOver(reply: FastifyReply, listener: (ending?: Ending) => void): void {
  const response: Watched = reply.raw
  const exchange = response[EXCHANGE] ?? watch(response)
  let isTold = false
  const tell = (): void => {
    if (isTold) return
    isTold = true
    if (!exchange.isOver) exchange.ending = endingOf(reply)
    exchange.isOver = true
    listener(exchange.ending)
  }
  if (endingOf(reply)) return tell()
  response.on('close', tell)
  // Node closes neither a response that is queued behind another, nor one to HEAD over HTTP/2.
  const { raw } = reply.request
  if (raw.httpVersionMajor === 2 ? raw.method === 'HEAD' : response.socket === null) {
    raw.on('close', () => endingOf(reply) && tell())
  }
}

function watch(response: Watched): Exchange {
  // oxlint-disable-next-line typescript/unbound-method -- `countedWrite` gives it its `this`
  const { write } = response
  response.write = countedWrite as typeof write
  const exchange = { write, written: 0, isBacklogged: false, isOver: false, ending: undefined }
  return (response[EXCHANGE] = exchange)
}

/** Only a body that is sent in pieces passes here. */
function countedWrite(this: Watched, ...args: Parameters<Exchange['write']>): boolean {
  const exchange = this[EXCHANGE]!
  const hasRoom = exchange.write.apply(this, args)
  const size = Buffer.byteLength(args[0] as string | Buffer)
  if (exchange.written === 0 && size > 0) this.on('drain', () => (exchange.isBacklogged = false))
  exchange.written += size
  exchange.isBacklogged = !hasRoom
  return hasRoom
}

function onReset(this: ServerHttp2Stream): void {
  // Later, a stream that the server has destroyed looks like one that the client has reset.
  if (this.destroyed && !this.session?.destroyed) noteCut(this, 500)
  // After a reset without an error code, Node waits for ever for the rest to be written.
  if (this.writableLength > 0) setImmediate(() => this.destroy())
}

function endingOf(reply: FastifyReply): Ending | undefined {
  const { raw } = reply.request
  if (raw.httpVersionMajor === 2) {
    const { stream } = raw as unknown as Http2ServerRequest
    // A stream for HEAD has nothing to write, so it is never `aborted`.
    const isCut = stream.aborted || (stream.destroyed && !stream.headersSent)
    return isCut ? cutShort(reply, cuts.get(stream)) : undefined
  }
  // A request that a pipeline has destroyed has no socket.
  const response = reply.raw
  const socket = (raw.socket as Socket | null) ?? response.socket
  if (!socket || !(socket.errored || socket.destroyed)) return undefined
  // Node takes the socket from a response that is complete, and also when its last write failed.
  if (!socket.errored && !response.socket && response.writableFinished) return undefined
  if ('ws' in reply.request && reply.request.ws && reply.sent) {
    // The plugin destroys the socket after a refusal.
    return response.headersSent ? undefined : { status: 101, aborted: false }
  }
  const { code } = Object(socket.errored) as { code?: string }
  // A host's server notes no cuts.
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') return cutShort(reply, 408)
  // A failed source gives its own error to the socket, which may be a system error too.
  const hasLeft = socket.readableEnded || (socket.errored && !response.errored)
  return cutShort(reply, hasLeft ? undefined : (cuts.get(socket) ?? 500))
}

function cutShort(reply: FastifyReply, byServer: number | undefined): Ending {
  const status = byServer ?? (InFlight.of(reply.server).isAbandoned ? 500 : CLIENT_LEFT)
  const isFine = status === CLIENT_LEFT && (isEventStream(reply) || isAllSent(reply))
  return isFine ? { status: reply.statusCode, aborted: false } : { status, aborted: true }
}

function isEventStream(reply: FastifyReply): boolean {
  // Headers that are given to `writeHead` cannot be read back.
  const type = reply.getHeader('content-type') ?? reply.request.headers.accept
  return reply.raw.headersSent && String(type).startsWith('text/event-stream')
}

/** A client that knows the length may leave with the last byte, before the stream finds its end. */
function isAllSent(reply: FastifyReply): boolean {
  const exchange = (reply.raw as Watched)[EXCHANGE]
  if (!exchange?.written || exchange.isBacklogged) return false
  return exchange.written === Number(reply.getHeader('content-length'))
}

declare module 'fastify' {
  interface FastifyReply {
    /** For Leaven's starters, once the response has closed. Undefined if it was sent whole. */
    readonly leavenEnding: Ending | undefined
    /** For Leaven's starters. Calls `listener` once, when the response has closed. */
    leavenWhenOver?(listener: (ending?: Ending) => void): void
  }
}
