import type { Http2ServerRequest, ServerHttp2Stream } from 'node:http2'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { InFlight } from './in-flight.ts'

/** How an exchange ended, if not with the last byte of its response. */
export interface Ending {
  readonly status: number
  /** False for a WebSocket or an event stream, which are meant to be closed. */
  readonly aborted: boolean
}

/** nginx's status for a client that has left. */
const CLIENT_LEFT = 499

const cuts = new WeakMap<object, number>()

/** Notes that the server is closing this socket or HTTP/2 stream, and the status that says why. */
export function noteCut(carrier: object, status: number): void {
  if (!cuts.has(carrier)) cuts.set(carrier, status)
}

/** Lets the metrics and the request log tell what became of a response. It adds no hook. */
export function reportEndings(fastify: FastifyInstance): void {
  fastify.decorateReply('leavenEnding', {
    getter() {
      return endingOf(this)
    },
  })
  if (!('updateSettings' in fastify.server)) return
  fastify.server.on('stream', (stream: ServerHttp2Stream) => stream.on('aborted', onReset))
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
    return stream.aborted ? cutShort(reply, cuts.get(stream)) : undefined
  }
  // Node takes the socket from a response that is complete, and also when its last write failed.
  const socket = raw.socket as typeof raw.socket | undefined
  if (!socket || !(socket.errored || (socket.destroyed && reply.raw.socket))) return undefined
  const isUpgraded = 'ws' in reply.request && reply.request.ws && !reply.raw.headersSent
  if (isUpgraded && reply.sent) return { status: 101, aborted: false }
  // A failed source gives its own error to the socket, which may be a system error too.
  const hasLeft = socket.readableEnded || (socket.errored && !reply.raw.errored)
  return cutShort(reply, hasLeft ? undefined : (cuts.get(socket) ?? 500))
}

function cutShort(reply: FastifyReply, byServer: number | undefined): Ending {
  const status = byServer ?? (InFlight.of(reply.server).isAbandoned ? 500 : CLIENT_LEFT)
  // Headers that are given to `writeHead` cannot be read back.
  const type = reply.getHeader('content-type') ?? reply.request.headers.accept
  const isEventStream = reply.raw.headersSent && String(type).startsWith('text/event-stream')
  if (status === CLIENT_LEFT && isEventStream) return { status: reply.statusCode, aborted: false }
  return { status, aborted: true }
}

declare module 'fastify' {
  interface FastifyReply {
    /** For Leaven's starters, once the response has closed. Undefined if it was sent whole. */
    readonly leavenEnding: Ending | undefined
  }
}
