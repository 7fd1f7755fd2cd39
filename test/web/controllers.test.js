import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { bean, onProperty, starter, Type } from 'leaven'
import { controller, Guard, HttpError, Interceptor } from 'leaven/web'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { checkout } from '../support/folders.js'
import { eventually } from '../support/processes.js'
import { gate, hello, rawClient, serve, shop } from './serve.js'

const interceptor = (methods, order) =>
  bean({ provides: Interceptor, order, create: () => methods })

t.test('a controller mounts each method under its path, with what it injects', async (t) => {
  const methods = ['get', 'post', 'put', 'patch', 'delete', 'options', 'head']
  const items = controller({
    name: 'items',
    path: '/items/',
    inject: { shop: bean({ create: () => 'corner' }) },
    routes: (route, { shop }) => {
      const handler = ({ routeOptions, params }, reply) =>
        reply.header('x-seen', `${shop} ${routeOptions.config.route.name} ${params.id}`).send()
      return Object.fromEntries(methods.map((method) => [method, route[method](':id', handler)]))
    },
  })
  const app = await appFor(t, { components: [items] })
  for (const method of methods) {
    t.equal(
      (await app.inject({ method, url: '/items/7' })).headers['x-seen'],
      `corner items.${method} 7`,
    )
  }
})

t.test('a path matches with and without its trailing slash, in plugins too', async (t) => {
  const plugin = (fastify) => fastify.get('/plain/', () => 'Hello')
  const app = await serve(t, hello, { starters: [starter({ name: 'plain', plugin })] })
  for (const url of ['/hello', '/hello/', '/plain', '/plain/'])
    t.equal((await app.inject(url)).body, 'Hello')
})

t.test(
  'a handler that returns nothing ends the response, and a long parameter is fine',
  async (t) => {
    const app = await serve(t, (route) => ({
      now: route.get('/now/:token', { status: 204 }, () => {}),
      later: route.get('/later', { status: 202 }, async () => {}),
    }))
    t.equal((await app.inject(`/now/${'x'.repeat(500)}`)).statusCode, 204)
    t.equal((await app.inject('/later')).statusCode, 202)
  },
)

t.test('a controller whose condition fails is not mounted', async (t) => {
  const off = controller({ name: 'off', when: [onProperty('shop.open')], routes: hello })
  t.equal((await (await appFor(t, { components: [off] })).inject('/hello')).statusCode, 404)
})

t.test('two routes that clash are reported with both places', async (t) => {
  const routes = (route) => ({
    byId: route.get('/users/:id', () => 1),
    byName: route.get('/users/:name/', () => 2),
  })
  const { code, message } = await failureOf(t, shop(routes, { root: checkout }))
  t.equal(code, 'LEAVEN_ROUTE_CLASH')
  const [, first, second] =
    /'shop\.byId' \(test\/web\/controllers\.test\.js:(\d+)\).*'shop\.byName' \(.*:(\d+)\)/.exec(
      message,
    )
  t.equal(second - first, 1)

  const starters = [
    starter({ name: 'greeter', plugin: (fastify) => fastify.get('/hello/', () => '') }),
  ]
  t.match(
    (await failureOf(t, shop(hello, { starters }))).message,
    /plugin 'greeter'.*'shop\.hello'/,
  )
})

t.test('a route that Fastify cannot take, or that nothing guards, is named', async (t) => {
  for (const [options, code] of [
    [{ body: Type.String() }, 'LEAVEN_ROUTE_INVALID'],
    [{ auth: 'required' }, 'LEAVEN_ROUTE_UNGUARDED'],
    [{ auth: { roles: ['admin'] } }, 'LEAVEN_ROUTE_UNGUARDED'],
  ]) {
    const routes = (route) => ({ bad: route.get('/', options, () => '') })
    t.match(await failureOf(t, shop(routes)), { code, message: /'shop\.bad' \(.*test\.js:\d+\)/ })
  }
})

t.test(
  'interceptors run in order before, in reverse after, and only where they apply',
  async (t) => {
    const events = []
    const asked = []
    const recording = (name) => ({
      applies: (route) => (asked.push(route.name), route.options.audit === true),
      before: async () => events.push(`before ${name}`),
      after: async (_request, _reply, { route }) => events.push(`after ${name} ${route.name}`),
    })
    const routes = (route) => ({
      ...hello(route),
      pay: route.get('/pay', { audit: true }, () => events.push('handler')),
    })
    const components = [interceptor(recording('b'), 2), interceptor(recording('a'), 1)]
    const app = await serve(t, routes, { components })
    await app.inject('/hello')
    await app.inject('/pay')
    await eventually(() => events.length === 5)
    t.strictSame(events, [
      'before a',
      'before b',
      'handler',
      'after b shop.pay',
      'after a shop.pay',
    ])
    t.equal(asked.length, 4)
  },
)

t.test('an interceptor that throws or answers keeps the handler from running', async (t) => {
  async function* slowly() {
    yield await sleep(20, 'No')
  }
  for (const before of [
    () => Promise.reject(new HttpError(403)),
    (_, reply) => reply.code(403).send('No'),
    (_, reply) => void reply.code(403).send(Readable.from(slowly())),
  ]) {
    const routes = (route) => ({ pay: route.get('/', () => t.fail('the handler ran')) })
    const components = [
      interceptor({ before }, 1),
      interceptor({ before: () => t.fail('the next ran') }, 2),
    ]
    t.equal((await (await serve(t, routes, { components })).inject('/')).statusCode, 403)
  }
})

t.test('after is told the error, and one that fails does not stop the next', async (t) => {
  const error = new Error('Broken')
  const seen = []
  const components = [
    interceptor({ after: (_, reply, completion) => seen.push(reply.statusCode, completion) }, 1),
    interceptor({ after: () => Promise.reject(new Error('Also broken')) }, 2),
  ]
  const app = await serve(t, (route) => ({ a: route.get('/', () => Promise.reject(error)) }), {
    components,
  })
  await app.inject('/')
  await eventually(() => seen.length > 0)
  t.match(seen, [500, { error, durationMs: Number }])
  t.match(app.logs.at(-1), { msg: /interceptor failed after shop\.a/ })
})

t.test('after runs once when the client leaves before the answer', async (t) => {
  const { opened, open } = gate()
  const events = []
  const routes = (route) => ({ wait: route.get('/', () => (events.push('begun'), opened)) })
  const components = [interceptor({ after: () => events.push('after') })]
  const app = await serve(t, routes, { components, listen: true })
  const { socket } = await rawClient(t, app.url, 'GET / HTTP/1.1\r\nHost: shop\r\n\r\n')
  await eventually(() => events.length === 1)
  socket.destroy()
  await eventually(() => events.length === 2)
  open('Late')
  await app.close()
  t.strictSame(events, ['begun', 'after'])
})

t.test("an application's own Guard protects routes without the security starter", async (t) => {
  const protect = (fastify) =>
    fastify.addHook('onRequest', async ({ routeOptions }) => {
      if (routeOptions.config.auth === 'required') throw new HttpError(401)
    })
  const routes = (route) => ({ own: route.get('/', { auth: 'required' }, () => 'Mine') })
  const app = await serve(t, routes, {
    components: [bean({ provides: Guard, create: () => ({ protect }) })],
  })
  t.equal((await app.inject('/')).statusCode, 401)
})
