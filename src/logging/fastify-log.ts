import {
  fastify as createFastify,
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
  type FastifyServerOptions,
} from 'fastify'
import type { LoggerOptions } from 'pino'
import { maskSecrets } from '../diagnostics/secrets.ts'
import type { Logger } from './logging.ts'
import { maskNestedErrors, withMasking } from './masking.ts'
import { type Factory, lazyChildLogger, QuietLogController } from './request-logger.ts'

/** Without these, a logged request would show its headers and its socket. */
const serializers = {
  req: ({ method, url, host, ip }: FastifyRequest) => ({
    method,
    url: typeof url === 'string' ? maskSecrets(url) : url,
    host,
    remoteAddress: ip,
  }),
  res: ({ statusCode }: FastifyReply) => ({ statusCode }),
}

/**
 * A Fastify instance that logs to `logger`. One that is created with a logger listens for the end of
 * every response, for a line that is switched off here, and that costs 6% of its throughput. So this
 * one gets its logger afterwards, unless the options set up logging in their own way.
 */
export function fastifyWithLog(options: FastifyServerOptions, logger: Logger): FastifyInstance {
  const quiet = { logController: new QuietLogController(), childLoggerFactory: lazyChildLogger }
  if (options.logger) {
    const own = withMasking(options.logger === true ? {} : (options.logger as LoggerOptions))
    const fastify = createFastify({ ...quiet, ...options, logger: own })
    maskNestedErrors(fastify.log)
    return fastify
  }
  if (options.logger !== undefined) return createFastify({ ...quiet, ...options })
  if (options.loggerInstance ?? options.logController ?? options.childLoggerFactory) {
    return createFastify({ ...quiet, loggerInstance: logger, ...options })
  }

  const log = logger.child({}, { serializers })
  // Fastify hands each factory the logger that it was created with, which here writes nothing.
  const fromLog = (factory: Factory): Factory =>
    function (_silent, bindings, childOptions, request) {
      return factory.call(this, log, bindings, childOptions, request)
    }
  const fastify = createFastify({
    ...options,
    ...quiet,
    childLoggerFactory: fromLog(lazyChildLogger),
  })
  const setFactory: (this: FastifyInstance, factory: Factory) => FastifyInstance = Reflect.get(
    fastify,
    'setChildLoggerFactory',
  )
  fastify.log = log
  fastify.setChildLoggerFactory = function (factory) {
    return setFactory.call(this, fromLog(factory))
  }
  return fastify.addHook('onRoute', (route) => {
    route.childLoggerFactory &&= fromLog(route.childLoggerFactory)
  })
}
