import { bean, onMissingBean, onWebApplication, Server, ServerOptions, starter } from 'leaven'
import { HttpError } from './http-error.ts'
import { answerWithProblem } from './problems.ts'
import { ServerProperties } from './properties.ts'
import { httpServer } from './server.ts'

export default starter({
  name: 'web',
  when: [onWebApplication()],
  order: -1000,
  beans: [
    bean({
      provides: ServerOptions,
      order: -1000,
      create: () => ({ routerOptions: { ignoreTrailingSlash: true } }),
    }),
    bean({
      provides: Server,
      when: [onMissingBean()],
      inject: { settings: ServerProperties },
      create: ({ settings }) => httpServer(settings),
    }),
  ],
  plugin(fastify) {
    fastify.setErrorHandler(answerWithProblem)
    if (fastify.leaven.embedded) return
    fastify.setNotFoundHandler(() => {
      throw new HttpError(404)
    })
  },
})
