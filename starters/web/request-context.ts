import { AsyncLocalStorage } from 'node:async_hooks'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import { bean, Logging, type Token, token } from 'leaven'
import { failure } from './errors.ts'

/**
 * The request that the calling code is working for, however deep the call.
 *
 * @example
 * bean({ name: 'audit', inject: { context: RequestContext }, create: ({ context }) => ({
 *   record: (action: string) => save({ action, by: context.request.ip, requestId: context.id }),
 * }) })
 */
export interface RequestContext {
  /** Throws outside a request. */
  readonly request: FastifyRequest
  /** The request's id; undefined outside a request. */
  readonly id: string | undefined
}

export const RequestContext: Token<RequestContext> = token('requestContext')

/** Follows requests through asynchronous calls, but not until somebody wants to know. */
export class RequestTracker {
  readonly #logging: Logging
  #storage: AsyncLocalStorage<FastifyRequest> | undefined
  #isHooked = false

  constructor(logging: Logging) {
    this.#logging = logging
  }

  switchOn(): RequestContext {
    const storage = (this.#storage ??= this.#createStorage())
    return {
      get id() {
        return storage.getStore()?.id
      },
      get request() {
        const request = storage.getStore()
        if (request) return request
        throw failure(
          'LEAVEN_NO_CURRENT_REQUEST',
          'RequestContext.request was read outside a request.',
          "Read it in a method, not in the bean's create. Where there may be no request, test RequestContext.id first.",
        )
      },
    }
  }

  /** Covers every route and the hooks after this one, if the context is on by now. */
  hook(fastify: FastifyInstance): void {
    const storage = this.#storage
    if (!storage || this.#isHooked) return
    this.#isHooked = true
    fastify.addHook('onRequest', (request, _reply, done) => storage.run(request, done))
  }

  /** Set if a lazy bean asked when no hook could be added any more. Controllers then enter it. */
  get lateStorage(): AsyncLocalStorage<FastifyRequest> | undefined {
    return this.#isHooked ? undefined : this.#storage
  }

  #createStorage(): AsyncLocalStorage<FastifyRequest> {
    const storage = new AsyncLocalStorage<FastifyRequest>()
    this.#logging.addContext(() => {
      const request = storage.getStore()
      return request && { reqId: request.id }
    })
    return storage
  }
}

export const Tracker = bean({
  name: 'requestTracker',
  inject: { logging: Logging },
  create: ({ logging }) => new RequestTracker(logging),
})
