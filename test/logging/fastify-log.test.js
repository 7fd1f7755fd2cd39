import { LogController } from 'fastify'
import { bean, ServerOptions, starter } from 'leaven'
import t from 'tap'
import { appFor } from '../support/app.js'

const withPlugin = (plugin, options = {}) => ({
  starters: [starter({ name: 'plain', after: ['web'], plugin })],
  components: [bean({ provides: ServerOptions, create: () => options })],
})
const speak = (request, reply) => {
  request.log.info({ req: request, res: reply }, 'spoken')
  return 'ok'
}
const tagged = (tag) => (parent, bindings, options) => parent.child({ ...bindings, tag }, options)
const linesOf = (app, msg) => app.logs.filter((line) => line.msg === msg)

t.test("Fastify's log and a request's go to the logger 'web', without headers", async (t) => {
  const app = await appFor(
    t,
    withPlugin((fastify) => {
      fastify.log.info('registered')
      fastify.get('/', speak)
    }),
  )
  await app.inject({ url: '/', headers: { cookie: 'session=abc' } })
  t.match(linesOf(app, 'registered'), [{ name: 'web' }])
  const [line] = linesOf(app, 'spoken')
  t.match(line, { name: 'web', reqId: String, req: { url: '/' }, res: { statusCode: 200 } })
  t.notMatch(JSON.stringify(line), 'session=abc')
})

t.test("a route's own log level holds", async (t) => {
  const app = await appFor(
    t,
    withPlugin((fastify) => fastify.get('/quiet', { logLevel: 'warn' }, speak).get('/', speak)),
  )
  await Promise.all([app.inject('/quiet'), app.inject('/')])
  t.strictSame(
    linesOf(app, 'spoken').map(({ req }) => req.url),
    ['/'],
  )
})

t.test('a factory of child loggers gets the real logger, wherever it is set', async (t) => {
  const routes = async (fastify) => {
    fastify.get('/route', { childLoggerFactory: tagged('route') }, speak).get('/', speak)
    await fastify.register(async (scope) => {
      scope.setChildLoggerFactory(tagged('scope')).get('/scope', speak)
    })
  }
  for (const tag of [undefined, 'server']) {
    const app = await appFor(t, withPlugin(routes, tag && { childLoggerFactory: tagged(tag) }))
    for (const url of ['/route', '/scope', '/']) await app.inject(url)
    t.strictSame(
      linesOf(app, 'spoken').map((line) => line.tag),
      ['route', 'scope', tag],
    )
  }
})

t.test("a LogController in the options brings back Fastify's own request lines", async (t) => {
  const options = { logController: new LogController() }
  const app = await appFor(
    t,
    withPlugin((fastify) => fastify.get('/', speak), options),
  )
  await app.inject('/')
  t.match(linesOf(app, 'request completed'), [{ name: 'web', res: { statusCode: 200 } }])
})
