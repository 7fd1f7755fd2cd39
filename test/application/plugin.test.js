import Fastify from 'fastify'
import { bean, leavenPlugin, Runner, starter } from 'leaven'
import { controller, HttpError } from 'leaven/web'
import t from 'tap'
import { folder } from '../support/folders.js'

const shop = controller({
  name: 'shop',
  routes: (route) => ({
    missing: route.get('/leaven', () => Promise.reject(new HttpError(404, 'No such item'))),
  }),
})

function host(t, options) {
  const fastify = Fastify()
  t.teardown(() => fastify.close())
  fastify.setErrorHandler((error, _, reply) => reply.code(418).send(`host: ${error.message}`))
  const defaults = { root: folder(t), env: {}, logDestination: { write() {} } }
  return { fastify, register: () => fastify.register(leavenPlugin, { ...defaults, ...options }) }
}

t.test(
  "the host keeps its error handler, and Leaven's hooks stay with Leaven's routes",
  async (t) => {
    const plugin = (fastify) => {
      fastify.decorate('till', 'open')
      fastify.addHook('onRequest', async (_, reply) => void reply.header('x-leaven', 'yes'))
    }
    const { fastify, register } = host(t, {
      components: [shop],
      starters: [starter({ name: 'till', plugin })],
    })
    await register()
    fastify.get('/host', () => Promise.reject(new Error(fastify.till)))

    const [own, leavens] = [await fastify.inject('/host'), await fastify.inject('/leaven')]
    t.strictSame(
      [own.statusCode, own.body, own.headers['x-leaven']],
      [418, 'host: open', undefined],
    )
    t.strictSame(
      [leavens.statusCode, leavens.json().detail, leavens.headers['x-leaven']],
      [404, 'No such item', 'yes'],
    )
    t.match((await fastify.inject('/nowhere')).json(), { message: 'Route GET:/nowhere not found' })
  },
)

t.test('the host keeps its own fastify.config, and confKey names a second one', async (t) => {
  const { fastify, register } = host(t, {
    confKey: 'settings',
    properties: { 'server.port': 1234 },
  })
  fastify.decorate('config', { mine: true })
  await register()
  t.strictSame(fastify.config, { mine: true })
  t.equal(fastify.settings.server.port, 1234)
})

t.test("Leaven follows the host's life cycle, and opens no port", async (t) => {
  const events = []
  const components = [
    bean({
      provides: Runner,
      create: () => () => events.push('ran'),
      destroy: () => events.push('destroyed'),
    }),
  ]
  const { fastify, register } = host(t, { components })
  await register().ready()
  t.match(fastify.leaven, { stage: 'ready', url: undefined, embedded: true })
  t.equal(fastify.config.server.port, 8080)
  await fastify.close()
  t.strictSame(events, ['ran', 'destroyed'])
})

t.test("a failure reaches the host's register with its code", async (t) => {
  const { register } = host(t, { properties: { 'server.port': 'eighty' } })
  await t.rejects(register().ready(), { code: 'LEAVEN_CONFIG_INVALID' })
})
