import type { FastifyReply, FastifyRequest } from 'fastify'
import { type Token, token } from 'leaven'
import { failure } from './errors.ts'
import type { HttpError } from './http-error.ts'

/** One bad value in a request. */
export interface FieldError {
  readonly in: 'path' | 'query' | 'header' | 'body'
  /** Such as `address.city` or `tags[0]`; empty for the body as a whole. */
  readonly field: string
  /** Such as `must be string` or `is required`. */
  readonly message: string
}

/** An RFC 9457 problem document. All of it is fit for the client to see. */
export interface Problem {
  readonly type: string
  readonly title: string
  readonly status: number
  readonly detail: string
  /** The request's path, without its query. */
  readonly instance: string
  /** Set when validation failed. */
  readonly errors?: readonly FieldError[]
  /** Set from status 500 up. The log has the error under the same id. */
  readonly requestId?: string
  readonly [extension: string]: unknown
}

/**
 * Maps the application's errors to statuses, replaces the format of error responses, or both.
 * There may be several; for each member, the first that gives something wins.
 *
 * @example
 * bean({ provides: ErrorHandler, create: () => ({
 *   map: (error) => (error instanceof OutOfStock ? new HttpError(409, error.message) : undefined),
 *   render: (problem) => ({ message: problem.detail }),
 * }) })
 */
export interface ErrorHandler {
  /**
   * The status of bad input, such as 422. It takes the place of 400 in the OpenAPI document, and in
   * every error that `map` does not answer.
   */
  readonly badInputStatus?: number
  /** Says what the client is told about an error that it recognises. */
  map?(error: unknown, request: FastifyRequest): HttpError | undefined
  /**
   * Returns the body to send instead of the problem document; an object is sent as JSON. The reply
   * has the problem's status and headers already, and `reply.code` or `reply.type` change them.
   */
  render?(problem: Problem, request: FastifyRequest, reply: FastifyReply): unknown
}

export const ErrorHandler: Token<ErrorHandler> = token('errorHandler')

export function badInputStatusOf(handlers: readonly ErrorHandler[]): number {
  const status = handlers.find((it) => it.badInputStatus !== undefined)?.badInputStatus ?? 400
  if (Number.isInteger(status) && status >= 400 && status <= 499) return status
  throw failure(
    'LEAVEN_WEB_SETTING_INVALID',
    `The badInputStatus of an ErrorHandler is ${JSON.stringify(status)}, which is no client error.`,
    'Set it to a number from 400 to 499, such as 422.',
  )
}
