import {
  type FastifyBaseLogger,
  type FastifyRequest,
  type FastifyServerOptions,
  LogController,
} from 'fastify'

export type Factory = NonNullable<FastifyServerOptions['childLoggerFactory']>

/** Writes no line per request. Fastify's switch for that would also hide a stream that breaks off. */
export class QuietLogController extends LogController {
  constructor() {
    super({ disableRequestLogging: true })
  }

  override streamError(err: NodeJS.ErrnoException, request: FastifyRequest): void {
    const hasClientLeft = err.code === 'ERR_STREAM_PREMATURE_CLOSE'
    if (!hasClientLeft) request.log.error({ err }, 'The response broke off')
  }
}

/** Most requests log nothing, so `request.log` makes its pino child when it is first used. */
export const lazyChildLogger: Factory = (parent, bindings, options) =>
  new LazyLogger(parent, bindings, options) as unknown as FastifyBaseLogger

class LazyLogger {
  #child: FastifyBaseLogger | undefined
  readonly #parent: FastifyBaseLogger
  readonly #bindings: Parameters<Factory>[1]
  readonly #options: Parameters<Factory>[2]

  constructor(
    parent: FastifyBaseLogger,
    bindings: Parameters<Factory>[1],
    options: Parameters<Factory>[2],
  ) {
    this.#parent = parent
    this.#bindings = bindings
    this.#options = options
  }

  get level(): string {
    return this.#logger().level
  }

  set level(level: string) {
    this.#logger().level = level
  }

  #logger(): FastifyBaseLogger {
    return (this.#child ??= this.#parent.child(this.#bindings, this.#options))
  }

  static {
    const levels = ['fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent']
    for (const name of [...levels, 'child', 'bindings', 'setBindings', 'isLevelEnabled', 'flush']) {
      function forward(this: LazyLogger, ...parameters: unknown[]): unknown {
        const logger = this.#logger()
        return Reflect.apply(Reflect.get(logger, name) as () => unknown, logger, parameters)
      }
      Object.defineProperty(this.prototype, name, { value: forward, writable: true })
    }
  }
}
