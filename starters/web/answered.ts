import type { FastifyReply, FastifyRequest } from 'fastify'

const ANSWERED = Symbol('leaven.answered')

type Watched = FastifyReply & { [ANSWERED]?: boolean }

/**
 * `reply.sent` is false while a stream or an `onSend` hook is at work. So after a hook that refuses
 * a request, and does not return the reply, Fastify would still run the handler.
 */
export function watchForAnswer(reply: Watched): void {
  if (ANSWERED in reply) return
  const watched: Watched = reply
  const send = watched.send.bind(watched)
  watched[ANSWERED] = false
  watched.send = (payload) => ((watched[ANSWERED] = true), send(payload))
}

export function isAnswered(reply: Watched): boolean {
  return reply[ANSWERED] === true || reply.sent
}

/** A hook for any step up to `preHandler`. Whichever it is, its last argument lets the request go on. */
export function stopIfAnswered(_request: FastifyRequest, reply: Watched, ...rest: unknown[]): void {
  if (!isAnswered(reply)) (rest.at(-1) as () => void)()
}
