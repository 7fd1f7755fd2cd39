import { STATUS_CODES } from 'node:http'

export interface HttpErrorOptions {
  /** Further members of the problem document, such as `type` or `errors`. */
  readonly extensions?: Readonly<Record<string, unknown>>
  readonly headers?: Readonly<Record<string, string>>
  readonly cause?: unknown
}

/**
 * An error that is meant for the client. It is answered with an RFC 9457 problem document.
 *
 * @example
 * throw new HttpError(404, 'No such user')
 */
export class HttpError extends Error {
  override readonly name: string = 'HttpError'
  readonly status: number
  /** The same as `status`, under the name that Fastify and its plugins read. */
  readonly statusCode: number
  readonly extensions: Readonly<Record<string, unknown>>
  readonly headers: Readonly<Record<string, string>>

  constructor(status: number, detail?: string, options: HttpErrorOptions = {}) {
    super(detail ?? STATUS_CODES[status], 'cause' in options ? { cause: options.cause } : undefined)
    if (!Number.isInteger(status) || status < 300 || status > 599) {
      throw new RangeError(`An HttpError needs a status from 300 to 599, not ${status}`)
    }
    this.status = status
    this.statusCode = status
    this.extensions = options.extensions ?? {}
    this.headers = options.headers ?? {}
  }
}
