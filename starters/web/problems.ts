import { STATUS_CODES } from 'node:http'
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify'
import { LeavenError } from 'leaven'
import {
  badInputStatusOf,
  type ErrorHandler,
  type FieldError,
  type Problem,
} from './error-handler.ts'
import { HttpError } from './http-error.ts'
import { PARTS } from './parts.ts'
import { fieldErrors } from './schema/field-errors.ts'
import { isOwnValidator } from './schema/validator.ts'
import { faultsByPart } from './standard/step.ts'

export const PROBLEM_TYPE = 'application/problem+json; charset=utf-8'

/** The handler may have set these for the response that it meant to send. */
const STALE_HEADERS = [
  'cache-control',
  'content-disposition',
  'content-encoding',
  'etag',
  'expires',
  'last-modified',
  'location',
]
const MOST_FIELD_ERRORS = 100

export type Answer = (error: unknown, request: FastifyRequest, reply: FastifyReply) => void

/** Answers any error with a problem document. Only errors meant for the client show their text. */
export function answerWithProblem(handlers: readonly ErrorHandler[]): Answer {
  const badInputStatus = badInputStatusOf(handlers)

  /** The first answer of any handler. One that fails is logged and passed over. */
  function ask<T>(request: FastifyRequest, question: (handler: ErrorHandler) => T): T | undefined {
    for (const handler of handlers) {
      try {
        const answer = question(handler)
        if (answer instanceof Promise) {
          answer.catch(() => {})
          throw new TypeError('Its methods must not be async')
        }
        if (answer !== undefined) return answer
      } catch (err) {
        request.log.error({ err }, 'An ErrorHandler failed')
      }
    }
    return undefined
  }

  return (error, request, reply) => {
    const mapped = ask(request, (it) => it.map?.(error, request))
    const { status: usual, message, extensions, headers } = mapped ?? forClient(error, reply)
    const status = usual === 400 && !mapped ? badInputStatus : usual
    if (status >= 500) request.log.error({ err: error }, 'The request failed')
    if (reply.raw.headersSent) return void reply.raw.destroy()
    const problem: Problem = {
      ...problemOf(status, message),
      instance: request.originalUrl.split('?', 1)[0]!,
      ...extensions,
      ...(status >= 500 && { requestId: request.id }),
    }
    for (const name of STALE_HEADERS) reply.removeHeader(name)
    // Fastify's types do not say that null takes a reply's own serializer away.
    reply
      .code(status)
      .headers(headers)
      .serializer(null as never)
    // Text, so that a response schema for this status cannot trim it.
    const custom = ask(request, (it) => {
      const body = it.render?.(problem, request, reply)
      if (body === undefined || body instanceof Promise || Buffer.isBuffer(body)) return body
      if (typeof body === 'string') return body
      if (!reply.hasHeader('content-type')) reply.type('application/json')
      return JSON.stringify(body)
    })
    if (custom === undefined) reply.type(PROBLEM_TYPE)
    sendOrGiveUp(reply, custom ?? toJson(problem, request), problem.instance)
  }
}

/** If a hook or a bad header fails this answer too, Fastify would send that error's own text. */
function sendOrGiveUp(reply: FastifyReply, body: unknown, instance: string): void {
  const { raw, request } = reply
  const send = reply.send.bind(reply)
  reply.send = (err) => {
    if (!(err instanceof Error) || raw.headersSent) return send(err)
    request.log.error({ err }, 'The error could not be sent')
    const problem = { ...problemOf(500, STATUS_CODES[500]!), instance, requestId: request.id }
    for (const name of raw.getHeaderNames()) if (name !== 'connection') raw.removeHeader(name)
    if (request.raw.httpVersionMajor === 1) raw.statusMessage = problem.title
    const text = JSON.stringify(problem)
    raw
      .writeHead(500, { 'content-type': PROBLEM_TYPE, 'content-length': Buffer.byteLength(text) })
      .end(text)
    return reply
  }
  void send(body)
}

export function problemOf(
  status: number,
  detail: string,
): Pick<Problem, 'type' | 'title' | 'status' | 'detail'> {
  return { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status, detail }
}

function toJson(problem: Problem, request: FastifyRequest): string {
  try {
    return JSON.stringify(problem)
  } catch (err) {
    request.log.error({ err }, 'The extensions of an HttpError are not JSON')
    const { status, detail, instance, requestId } = problem
    return JSON.stringify({ ...problemOf(status, detail), instance, requestId })
  }
}

/** `expose` is the mark of `http-errors`. The `headers` of an HTTP client's error are not for ours. */
type Thrown = Partial<FastifyError> & { expose?: boolean; headers?: Record<string, string> }

function forClient(error: unknown, { request, statusCode: chosen }: FastifyReply): HttpError {
  if (error instanceof HttpError) return error
  const { statusCode, validation, expose, headers } = Object(error) as Thrown
  // Plugins refuse a request with `reply.code(401).send(error)`, whatever the error says.
  if (
    statusCode === undefined &&
    chosen >= 400 &&
    chosen < 500 &&
    !(error instanceof LeavenError)
  ) {
    request.log.info({ err: error }, 'The request was refused')
    return new HttpError(chosen)
  }
  const status = statusCode ?? 500
  const options = expose === undefined ? {} : { headers }
  if (!Number.isInteger(status) || status < 400 || status > 599) return new HttpError(500)
  if (status >= 500) return new HttpError(status, undefined, options)
  if (validation) return invalid(error as FastifyError, request)
  return new HttpError(status, detailOf(error as FastifyError, request), options)
}

function detailOf({ code, message }: FastifyError, request: FastifyRequest): string {
  if (code === 'FST_ERR_BAD_URL') return 'The URL has bad percent-encoding'
  if (code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
    return `The body is larger than ${request.routeOptions.bodyLimit} bytes`
  }
  if (code !== 'FST_ERR_CTP_INVALID_MEDIA_TYPE') return message
  const [type] = request.headers['content-type']?.split(';', 1) ?? []
  return type ? `This route does not take '${type}'` : 'The body has no Content-Type'
}

/** Fastify stops at the first bad part of a request. The client is told about the others too. */
function invalid(error: FastifyError, request: FastifyRequest): HttpError {
  const { validation, validationContext } = error
  // Standard Schemas are checked before all others.
  const standard = faultsByPart.get(error)
  const first = standard ? 0 : PARTS.findIndex(({ part }) => part === validationContext)
  const errors = PARTS.slice(first).flatMap(({ part, field, place }, index): FieldError[] => {
    const validate: unknown = request.getValidationFunction(part)
    const recheck = (): unknown =>
      isOwnValidator(validate) && Object(validate(request[field] ?? null)).error
    const faults = standard?.get(part) ?? (index === 0 && !standard ? validation : recheck())
    if (!Array.isArray(faults)) return []
    if (request[field] === undefined) return [{ in: place, field: '', message: 'is required' }]
    return fieldErrors(faults).map((fault) => ({ in: place, ...fault }))
  })
  const named = errors.slice(0, 3).map(({ in: place, field, message }) => {
    // A library's message may be a sentence of its own.
    return `${field || `the ${place}`}${/^\p{Lu}/u.test(message) ? ':' : ''} ${message}`
  })
  const more = errors.length > named.length ? `; and ${errors.length - named.length} more` : ''
  return new HttpError(400, `The request is not valid: ${named.join('; ')}${more}`, {
    extensions: { errors: errors.slice(0, MOST_FIELD_ERRORS) },
  })
}
