import type { FastifyInstance } from 'fastify'
import { parseForm } from './form.ts'
import { parseJson } from './json.ts'
import { charsetOf, decode } from './text.ts'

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
    fastify.addContentTypeParser<Buffer>(type, { parseAs: 'buffer' }, (request, bytes, done) => {
      let body: unknown
      try {
        body = parse(bytes, charsetOf(request.raw.headers['content-type']))
      } catch (error) {
        // A wrong path or method is the greater fault.
        return done(request.is404 ? null : (error as Error))
      }
      done(null, body)
    })
  }
}
