import { STATUS_CODES } from 'node:http'
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify'
import { HttpError } from './http-error.ts'

/** Answers any error with a problem document. Only errors meant for the client show their text. */
export function answerWithProblem(
  error: unknown,
  request: FastifyRequest,
  reply: FastifyReply,
): void {
  const { status, message, extensions, headers } = forClient(error, request)
  const [instance] = request.url.split('?', 1)
  const problem = {
    type: 'about:blank',
    title: STATUS_CODES[status],
    status,
    detail: message,
    instance,
  }
  reply.code(status).headers(headers).type('application/problem+json')
  reply.send(JSON.stringify({ ...problem, ...extensions }))
}

function forClient(error: unknown, request: FastifyRequest): HttpError {
  if (error instanceof HttpError) return error
  const { statusCode = 500, message } = (error ?? {}) as Partial<FastifyError>
  if (statusCode >= 400 && statusCode < 500) return new HttpError(statusCode, message)
  request.log.error({ err: error }, 'The request failed')
  return new HttpError(500, undefined, { extensions: { requestId: request.id } })
}
