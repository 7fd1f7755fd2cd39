import { once } from 'node:events'
import { PassThrough } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { InFlight } from './server/in-flight.ts'

export interface ServerSentEvent {
  /** Text is sent as it is, and anything else as JSON. */
  readonly data: unknown
  readonly event?: string
  /** A browser that reconnects sends the last one as `Last-Event-ID`. */
  readonly id?: string | number
  /** How long a browser waits before it reconnects, in milliseconds. */
  readonly retry?: number
}

/** Often enough for proxies not to take the connection for dead. */
const HEARTBEAT_MS = 15_000

/**
 * Answers with server-sent events. `signal` aborts when the client leaves or the server stops.
 *
 * @example
 * route.get('/ticks', (request, reply) => sendEvents(reply, async function* (signal) {
 *   for await (const _ of setInterval(1000, null, { signal })) yield { data: new Date() }
 * }))
 */
export function sendEvents(
  reply: FastifyReply,
  source: (signal: AbortSignal) => AsyncIterable<ServerSentEvent> | Iterable<ServerSentEvent>,
): FastifyReply {
  reply.type('text/event-stream; charset=utf-8')
  reply.headers({ 'cache-control': 'no-cache', 'x-accel-buffering': 'no' })
  const stream = new PassThrough()
  if (reply.request.method === 'HEAD') return reply.send(stream.end())

  const stop = new AbortController()
  const { signal } = stop
  const beat = (): unknown => stream.writableNeedDrain || stream.write(':\n\n')
  const heartbeat = setInterval(beat, HEARTBEAT_MS).unref()
  const end = (): void => {
    clearInterval(heartbeat)
    stop.abort()
    stream.end()
  }
  // The first comment makes the headers leave at once.
  beat()
  const forget = InFlight.of(reply.server).endless(end)
  stream.once('close', () => (end(), forget()))

  const pump = async (): Promise<void> => {
    for await (const event of source(signal)) {
      if (signal.aborted) return
      if (!stream.write(format(event))) await once(stream, 'drain', { signal })
    }
  }
  pump()
    .catch((err: unknown) => signal.aborted || reply.log.error({ err }, 'The event stream failed'))
    .finally(end)
  return reply.send(stream)
}

function format({ data, ...fields }: ServerSentEvent): string {
  const lines = (['event', 'id', 'retry'] as const).flatMap((name) => {
    const value = fields[name]?.toString()
    if (value === undefined) return []
    if (/[\r\n]/.test(value)) throw new TypeError(`The ${name} of an event must be a single line`)
    return `${name}: ${value}`
  })
  const text = typeof data === 'string' ? data : JSON.stringify(data ?? null)
  return `${[...lines, ...text.split(/\r\n?|\n/).map((line) => `data: ${line}`)].join('\n')}\n\n`
}
