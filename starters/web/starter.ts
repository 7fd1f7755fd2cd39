import {
  all,
  bean,
  Config,
  FailureAnalyzer,
  Logger,
  onMissingBean,
  onWebApplication,
  optional,
  Server,
  ServerOptions,
  starter,
} from 'leaven'
import { addBodyParsers } from './body/parsers.ts'
import { keepRawBodies } from './body/raw-body.ts'
import { ErrorHandler } from './error-handler.ts'
import { Guard } from './guard.ts'
import { pluginsFor } from './plugins/switches.ts'
import { answerWithProblem } from './problems.ts'
import { MultipartProperties, ServerProperties, WebProperties } from './properties.ts'
import { RequestContext, Tracker } from './request-context.ts'
import { reportClashes } from './route-clashes.ts'
import { explainSchemaFault, schemaController, useCompilers } from './schema/compilers.ts'
import { reportEndings } from './server/endings.ts'
import { answerHead } from './server/head.ts'
import { InFlight } from './server/in-flight.ts'
import { Leftovers } from './server/leftovers.ts'
import { limitHttp2, serverOptions } from './server/options.ts'
import { checkAddress, httpServer } from './server/server.ts'
import { warnOfLostSessions } from './server/sessions.ts'
import { contextPathOf, refuseOutsiders } from './server/urls.ts'
import { checkPluginAuth } from './unguarded.ts'

export default starter({
  name: 'web',
  when: [onWebApplication()],
  order: -1000,
  beans: [
    bean({
      provides: ServerOptions,
      order: -1000,
      // A host has made its server already, and does not ask.
      lazy: true,
      inject: {
        settings: ServerProperties,
        config: Config,
        handlers: all(ErrorHandler),
        logger: Logger,
      },
      check: ({ settings, config }) => serverOptions(settings, config),
      create: ({ config, handlers, logger }, options): ServerOptions => ({
        ...options,
        schemaController: schemaController(config, logger),
        frameworkErrors: answerWithProblem(handlers),
      }),
    }),
    bean({
      provides: Server,
      when: [onMissingBean()],
      inject: { settings: ServerProperties },
      check: ({ settings }, { suspect }) => checkAddress(settings, suspect),
      create: ({ settings }) => httpServer(settings),
    }),
    bean({ provides: FailureAnalyzer, name: 'routeSchemas', create: () => explainSchemaFault }),
    Tracker,
    bean({
      provides: RequestContext,
      when: [onMissingBean()],
      lazy: true,
      inject: { tracker: Tracker },
      create: ({ tracker }) => tracker.switchOn(),
    }),
  ],
  inject: {
    server: ServerProperties,
    web: WebProperties,
    multipart: MultipartProperties,
    config: Config,
    handlers: all(ErrorHandler),
    tracker: Tracker,
    guard: optional(Guard),
  },
  check: ({ server, web, config }) => pluginsFor(server, web, config.root),
  async plugin(fastify, { server, web, multipart, config, handlers, tracker, guard }, plugins) {
    const { embedded } = fastify.leaven
    if (web.requestContext) tracker.switchOn()
    tracker.hook(fastify)
    reportClashes(fastify, config.root)
    checkPluginAuth(fastify, guard !== undefined)
    addBodyParsers(fastify)
    keepRawBodies(fastify, multipart)
    answerHead(fastify)
    reportEndings(fastify)
    const leftovers = new Leftovers(fastify, {
      bytes: Math.max(multipart.maxRequestSize, server.maxHttpRequestBodySize),
      ms: server.requestTimeout,
    })
    // A hook, because a route or a scope may have an error handler of its own.
    fastify.addHook('onError', (_request, reply, _error, done) => {
      leftovers.discard(reply)
      done()
    })
    fastify.setErrorHandler(answerWithProblem(handlers))
    fastify.addHook('preClose', async () => InFlight.of(fastify).endStreams())
    fastify.decorate('contextPath', embedded ? '' : contextPathOf(server.contextPath))
    if (embedded) useCompilers(fastify, config)
    else {
      leftovers.watch(fastify)
      if (fastify.contextPath) {
        refuseOutsiders(fastify)
        warnOfLostSessions(fastify)
      }
      if (server.http2.enabled) limitHttp2(fastify, server)
    }
    if (multipart.enabled)
      await (await import('./body/multipart.ts')).addMultipart(fastify, multipart)
    for (const add of plugins) await add(fastify)
  },
})
