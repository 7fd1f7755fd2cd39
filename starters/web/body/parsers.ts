import type { FastifyInstance, FastifyRequest } from 'fastify'
import { brokenOff } from './broken-off.ts'
import { unpack } from './encoding.ts'
import { parseForm } from './form.ts'
import { parseJson } from './json.ts'
import { charsetOf, decode } from './text.ts'

type Done = (error: Error | null, body?: unknown) => void

const PARSERS: readonly [RegExp, (bytes: Buffer, charset: string) => unknown][] = [
  [/^application\/x-www-form-urlencoded(?:;|$)/, parseForm],
  [/^text\/plain(?:;|$)/, decode],
  [
    /^application\/(?:[^;]+\+)?json(?:;|$)/,
    (bytes, charset) => (bytes.length === 0 ? undefined : parseJson(decode(bytes, charset))),
  ],
]

/** They are added as patterns, so a parser that a plugin adds for an exact type comes first. */
export function addBodyParsers(fastify: FastifyInstance): void {
  fastify.removeContentTypeParser([
    'application/json',
    'application/x-www-form-urlencoded',
    'text/plain',
  ])
  for (const [type, parse] of PARSERS) {
    const finish = (request: FastifyRequest, bytes: Buffer, done: Done): void => {
      let body: unknown
      try {
        body = parse(bytes, charsetOf(request.raw.headers['content-type']))
      } catch (error) {
        return done(error as Error)
      }
      done(null, body)
    }
    fastify.addContentTypeParser<Buffer>(type, { parseAs: 'buffer' }, (request, bytes, done) => {
      // A wrong path or method is the greater fault.
      const end: Done = request.is404 ? (_error, body) => done(null, body) : done
      const { aborted, headers } = request.raw
      // Fastify has compared a declared length with the bytes.
      if (aborted && headers['content-length'] === undefined) return end(brokenOff())
      if (headers['content-encoding'] === undefined) return finish(request, bytes, end)
      unpack(bytes, request)
        .then((unpacked) => finish(request, unpacked, end))
        .catch(end)
    })
  }
}
