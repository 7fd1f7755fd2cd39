import { ReadStream } from 'node:fs'
import { Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply, onSendHookHandler } from 'fastify'

/** These belong to the connection over which a `Response` was fetched. */
const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
]

/** Makes HEAD give the headers of GET without reading a body. Other routes get no hook. */
export function answerHead(fastify: FastifyInstance): void {
  fastify.addHook('onRoute', (route) => {
    if (![route.method].flat().includes('HEAD')) return
    // First, because compression starts to read, and Fastify's own hook reads to the end.
    route.onSend = [dropBody, ...[route.onSend ?? []].flat(), sendNothing]
  })
}

/** Fastify claims no length for a stream, so an empty one stands in for a body of unknown size. */
const dropBody: onSendHookHandler = (request, reply, payload, done) => {
  if (request.method !== 'HEAD') return done(null, payload)
  if (!payload) {
    const isSettled = reply.hasHeader('content-length') || [204, 304].includes(reply.statusCode)
    return done(null, isSettled || payload === null ? Readable.from([]) : payload)
  }
  // Fastify would give a 204 its length, which HTTP/2 clients refuse.
  if (isWhole(payload) && reply.statusCode !== 204) return done(null, payload)
  const body = isResponse(payload) ? unwrap(payload, reply) : payload
  // Destroying the request would close the connection.
  if (body !== request.raw) release(Object(body))
  done(null, Readable.from([]))
}

/** What Fastify does for the HEAD routes that it adds. Over HTTP/2, a write would never finish. */
const sendNothing: onSendHookHandler = (request, reply, payload, done) => {
  if (request.method !== 'HEAD' || payload === null || payload === undefined) return done()
  if (!isWhole(payload)) release(Object(payload))
  else if (!reply.hasHeader('content-length'))
    reply.header('content-length', Buffer.byteLength(payload))
  done(null, null)
}

function isWhole(payload: unknown): payload is string | Buffer {
  return typeof payload === 'string' || Buffer.isBuffer(payload)
}

/** By its tag, as Fastify does: it may come from another copy of undici. */
function isResponse(payload: unknown): payload is Response {
  return Object.prototype.toString.call(payload) === '[object Response]'
}

function unwrap({ status, headers, body }: Response, reply: FastifyReply): unknown {
  reply.code(status)
  // `fetch` has unpacked the body, so the length is not that which GET sends.
  const isUnpacked = body !== null && (headers.get('content-encoding') ?? 'identity') !== 'identity'
  for (const [name, value] of headers) {
    if (HOP_BY_HOP.includes(name) || (isUnpacked && name === 'content-length')) continue
    reply.header(name, value)
  }
  return body
}

/** A body that nobody wants cannot fail. */
function release(body: Partial<Readable & ReadableStream>): void {
  body.on?.('error', () => {})
  body.on?.('unpipe', closeIfOrphan)
  body.destroy?.()
  if (body.getReader) body.cancel?.().catch(() => {})
}

/** `pipe` leaves its source open. Any other than a file may be shared, and get new readers later. */
function closeIfOrphan(source: Readable): void {
  // By the next tick, `pipe` has taken its own listener away.
  process.nextTick(() => {
    if (source instanceof ReadStream && source.listenerCount('data') === 0) release(Object(source))
  })
}
