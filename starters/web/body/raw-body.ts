import type { Readable } from 'node:stream'
import type {
  FastifyInstance,
  FastifyRequest,
  onRequestHookHandler,
  preParsingHookHandler,
} from 'fastify'
import { HttpError } from '../http-error.ts'
import type { MultipartSettings } from '../properties.ts'
import { brokenOff } from './broken-off.ts'
import { formLimitOf } from './limit.ts'

type RawRequest = FastifyRequest & { rawBody?: Buffer | undefined }

/** Gives the routes with the option `rawBody` their bytes, whichever parser reads them. */
export function keepRawBodies(fastify: FastifyInstance, multipart: MultipartSettings): void {
  const limitOf = (request: FastifyRequest): number =>
    'isMultipart' in request && /^multipart\/form-data/i.test(request.headers['content-type'] ?? '')
      ? formLimitOf(request, multipart)
      : request.routeOptions.bodyLimit
  const copies = new WeakMap<FastifyRequest, Copy>()

  // This reads nothing, so the guard still comes before the body.
  const watch: onRequestHookHandler = (request, _reply, done) => {
    copies.set(request, new Copy(request, limitOf(request)))
    done()
  }
  const readAhead: preParsingHookHandler = (request, _reply, _payload, done) => {
    if (request.raw.aborted) return done(brokenOff())
    // An earlier hook is reading, and the copy fills as it does.
    if (request.raw.readableFlowing !== null) return done()
    copies
      .get(request)!
      .readAhead()
      .then(() => done(), done)
  }
  fastify.addHook('onRoute', (route) => {
    if (!route.config?.route?.options.rawBody) return
    route.onRequest = [watch, ...[route.onRequest ?? []].flat()]
    route.preParsing = [readAhead, ...[route.preParsing ?? []].flat()]
  })
}

/** Lets the routes of this scope take a content type that has no parser. Their `body` is undefined. */
export function takeAnyType(scope: FastifyInstance): void {
  // Fastify files a plugin's parser for `*` under '', and no string that it is asked for gives that.
  if (scope.hasContentTypeParser(Object.assign(/^/, { toString: () => '' }))) return
  scope.addContentTypeParser('*', { parseAs: 'buffer' }, async () => undefined)
}

/** Keeps in `request.rawBody` what anyone reads of the request. */
class Copy {
  readonly #request: RawRequest
  readonly #limit: number
  /** One buffer that grows, because a list of one-byte chunks takes many times their size. */
  #room = Buffer.alloc(0)
  #size = 0

  constructor(request: RawRequest, limit: number) {
    this.#request = request
    this.#limit = limit
    request.rawBody = this.#room
    // Unlike `on`, this does not start the flow.
    request.raw.prependListener('data', this.#add)
  }

  /** Reads to the end and puts it all back, because some parsers read late, or not everything. */
  async readAhead(): Promise<void> {
    const { raw, headers } = this.#request
    if (Number(headers['content-length']) > this.#limit) throw this.#tooLarge()
    await new Promise<void>((resolve, reject) => {
      let isSettled = false
      const settle = (error?: Error): void => {
        isSettled = true
        raw.off('data', this.#add).off('readable', read).off('close', broken).off('error', broken)
        if (error) return reject(error)
        // In the same tick as the last read, this keeps the stream from ending.
        if (this.#size > 0) raw.unshift(this.#request.rawBody)
        // The stream notices in the next tick that nobody listens for `readable` any more.
        process.nextTick(resolve)
      }
      const broken = (): void => settle(brokenOff())
      const read = (): void => {
        if (!hasArrived(raw)) raw.read(0)
        while (raw.readableLength > 0 && this.#size <= this.#limit) raw.read()
        if (this.#size > this.#limit) settle(this.#tooLarge())
        else if (raw.destroyed || raw.aborted) broken()
        else if (hasArrived(raw)) settle()
      }
      read()
      if (!isSettled) raw.on('readable', read).on('close', broken).on('error', broken)
    })
  }

  #tooLarge(): HttpError {
    return new HttpError(413, `The body is larger than ${this.#limit} bytes`)
  }

  readonly #add = (data: Buffer | string): void => {
    const chunk = typeof data === 'string' ? Buffer.from(data) : data
    const start = this.#size
    const end = (this.#size += chunk.length)
    if (end > this.#limit) return void (this.#request.rawBody = undefined)
    if (end > this.#room.length) {
      this.#room = Buffer.concat([this.#room], Math.min(Math.max(end, 2 * start), this.#limit))
    }
    chunk.copy(this.#room, start)
    this.#request.rawBody = this.#room.subarray(0, end)
  }
}

/** The public signs of this come only with `end`, after which nothing can be put back. */
function hasArrived(stream: Readable): boolean {
  return (stream as Readable & { _readableState: { ended: boolean } })._readableState.ended
}
