import { setImmediate } from 'node:timers/promises'
import { bean, starter, Type } from 'leaven'
import { controller, Guard, HttpError, Interceptor, routeOption } from 'leaven/web'
import t from 'tap'
import { z } from 'zod'
import { appFor, failureOf } from '../support/app.js'
import { faults, post, serve, shop, warnings } from './serve.js'

const ok = () => 'ok'
const Id = Type.Object({ id: Type.Integer() })
const interceptor = (value) => bean({ provides: Interceptor, name: 'login', create: () => value })
const plugin = (plugin) => ({ starters: [starter({ name: 'other', plugin })] })
const withOptions = (t, options, more) =>
  serve(t, (route) => ({ find: route.get('/', options, ok) }), more)

t.test('hooks run in order with the guard, validation and interceptors', async (t) => {
  const steps = []
  const note = (step) => async () => void steps.push(step)
  const guard = { protect: (fastify) => fastify.addHook('preParsing', note('guard')) }
  const names = [
    'onRequest',
    'preParsing',
    'preValidation',
    'preSerialization',
    'onSend',
    'onResponse',
  ]
  const options = {
    ...Object.fromEntries(names.map((name) => [name, note(name)])),
    body: z.object({}).refine(() => steps.push('validation')),
    preHandler: [note('preHandler 1'), (_, __, done) => (steps.push('preHandler 2'), done())],
  }
  const app = await serve(
    t,
    (route) => ({
      add: route.post('/', options, (_, reply) => (steps.push('handler'), reply.send({}))),
    }),
    {
      components: [
        bean({ provides: Guard, create: () => guard }),
        interceptor({ before: note('before'), after: note('after') }),
      ],
      ...plugin((fastify) => void fastify.addHook('preHandler', note("plugin's preHandler"))),
    },
  )
  await post(app, {})
  await setImmediate()
  t.same(steps, [
    'onRequest',
    'guard',
    'preParsing',
    'preValidation',
    'validation',
    "plugin's preHandler",
    'preHandler 1',
    'preHandler 2',
    'before',
    'handler',
    'preSerialization',
    'onSend',
    'after',
    'onResponse',
  ])
  t.same(warnings(app), [])
})

t.test('a hook that refuses keeps the handler from running, however it does so', async (t) => {
  const ways = [
    async () => {
      throw new HttpError(401)
    },
    (_, __, done) => done(new HttpError(401)),
    async (_, reply) => reply.code(401).send('No'),
    async (_, reply) => void reply.code(401).send('No'),
  ]
  let calls = 0
  const slowOnSend = plugin((fastify) => void fastify.addHook('onSend', () => setImmediate()))
  for (const name of ['onRequest', 'preValidation', 'preHandler']) {
    const routes = (route) =>
      Object.fromEntries(
        ways.map((way, at) => [at, route.get(`/${at}`, { [name]: way }, () => ++calls)]),
      )
    const app = await serve(t, routes, slowOnSend)
    for (const at of ways.keys()) {
      t.equal((await app.inject(`/${at}`)).statusCode, 401)
      t.equal((await app.inject({ method: 'HEAD', url: `/${at}` })).statusCode, 401)
    }
  }
  t.equal(calls, 0)
})

t.test('onSend runs beside the charset, and a shared list of hooks is left as it is', async (t) => {
  const onSend = Object.freeze([async (_, reply, text) => (reply.type('text/csv'), `${text}!`)])
  const app = await serve(
    t,
    (route) => ({ find: route.get('/', { onSend }, (_, reply) => reply.send('ok')) }),
    { properties: { 'server.compression.enabled': true } },
  )
  t.has(await app.inject('/'), {
    body: 'ok!',
    headers: { 'content-type': 'text/csv; charset=utf-8' },
  })
})

t.test('a hook that is no function stops start-up', async (t) => {
  const routes = (route) => ({ find: route.get('/', { preHandler: [undefined] }, ok) })
  t.match((await failureOf(t, shop(routes))).message, /'shop.find'.*preHandler must be a function/)
})

t.test('config is beside the route, and may hold the settings of plugins', async (t) => {
  const config = { tenant: true, rateLimit: { max: 1 } }
  const app = await serve(
    t,
    (route) => ({
      find: route.get('/', { config }, ({ routeOptions }) => [
        routeOptions.config.tenant,
        routeOptions.config.route.name,
      ]),
    }),
    { properties: { 'leaven.web.rate-limit.max': 100 } },
  )
  t.same((await app.inject('/')).json(), [true, 'shop.find'])
  t.equal((await app.inject('/')).statusCode, 429)
})

t.test("bodyLimit lowers or raises the server's limit", async (t) => {
  const app = await serve(
    t,
    (route) => ({
      small: route.post('/small', { bodyLimit: 10 }, ok),
      large: route.post('/large', { bodyLimit: 1000 }, ok),
    }),
    { properties: { 'server.max-http-request-body-size': '100B' } },
  )
  t.has((await post(app, 'x'.repeat(11), 'text/plain', '/small')).json(), {
    status: 413,
    detail: 'The body is larger than 10 bytes',
  })
  t.equal((await post(app, 'x'.repeat(999), 'text/plain', '/large')).body, 'ok')
})

t.test('constraints tell two routes of one path apart', async (t) => {
  const app = await serve(t, (route) => ({
    one: route.get('/', { constraints: { version: '1.0.0' } }, () => 'one'),
    two: route.get('/', { constraints: { version: '2.0.0' } }, () => 'two'),
  }))
  const ask = async (version) =>
    (await app.inject({ url: '/', headers: { 'accept-version': version } })).body
  t.same([await ask('1.x'), await ask('2.x')], ['one', 'two'])
})

t.test('errorHandler, attachValidation and exposeHeadRoute take effect', async (t) => {
  const errorHandler = (error, _, reply) => reply.code(error.statusCode).send('own')
  const attached = ({ validationError }) => validationError.validationContext
  const app = await serve(t, (route) => ({
    own: route.get('/own', { errorHandler, exposeHeadRoute: false }, () => new HttpError(418)),
    typebox: route.post('/typebox', { body: Id, attachValidation: true }, attached),
    zod: route.post('/zod', { body: z.object({ id: z.int() }), attachValidation: true }, attached),
  }))
  t.has(await app.inject('/own'), { statusCode: 418, body: 'own' })
  t.equal((await app.inject({ method: 'HEAD', url: '/own' })).statusCode, 405)
  t.equal((await post(app, {}, undefined, '/typebox')).body, 'body')
  t.equal((await post(app, {}, undefined, '/zod')).body, 'body')
})

t.test("Fastify's schema option is enforced, unless a part is given twice", async (t) => {
  const schema = { body: Id, querystring: z.object({ page: z.int() }), response: { 200: Id } }
  const app = await serve(t, (route) => ({
    add: route.post('/', { schema }, ({ body }) => ({ ...body, hash: 'x' })),
  }))
  t.same(faults(await post(app, {})), ['body id: is required', 'query page: is required'])
  t.same((await post(app, { id: 1 }, undefined, '/?page=1')).json(), { id: 1 })
  const twice = (route) => ({ add: route.post('/', { schema, body: z.object({}) }, ok) })
  t.match((await failureOf(t, shop(twice))).message, /'shop.add'.*both 'body' and 'schema.body'/)
})

t.test('an option that nothing claims is reported once, with the nearest name', async (t) => {
  const reported = async (options) => {
    const app = await serve(t, (route) => ({ find: route.all('/', options, ok) }))
    t.equal((await app.inject('/')).body, 'ok')
    return warnings(app)
  }
  const [warning, ...more] = await reported({ respones: Id })
  t.match(
    warning,
    /^The route 'shop.find' \(.*route-options.test.js:\d+\) has the option 'respones'.*Did you mean 'response'\?/,
  )
  t.same(more, [])
  t.match(await reported({ prehandler: ok, querystring: Id, zebra: 1, url: '/other' }), [
    "Did you mean 'preHandler'?",
    "Did you mean 'query'?",
    "routeOption('zebra')",
    "'url'",
  ])
  t.match(await reported({ websocket: true }), ['until @fastify/websocket is registered'])
  t.same(await reported({ compress: false, log: undefined, audit: undefined }), [])
})

t.test('an option is claimed by routeOption, or by being read at start-up', async (t) => {
  const audit = interceptor({
    applies: ({ options }) => options.audit === true,
    before: (_, reply) => reply.send('audited'),
  })
  const app = await withOptions(
    t,
    { audit: true, tenant: 'a' },
    { components: [audit, routeOption('tenant')] },
  )
  t.equal((await app.inject('/')).body, 'audited')
  t.same(warnings(app), [])
  t.match(warnings(await withOptions(t, { tenat: 'a' }, { components: [routeOption('tenant')] })), [
    "Did you mean 'tenant'?",
  ])
})

t.test("a plugin's option reaches it", async (t) => {
  const properties = { 'leaven.web.security-headers.enabled': true }
  const app = await withOptions(
    t,
    { helmet: { xFrameOptions: { action: 'deny' } } },
    { properties },
  )
  t.equal((await app.inject('/')).headers['x-frame-options'], 'DENY')
  t.same(warnings(app), [])
})

t.test('what is ignored inside a known option is reported', async (t) => {
  const reported = async (options) => warnings(await withOptions(t, options))
  t.match(await reported({ schema: { respones: { 200: Id } } }), [
    /'shop.find'.*'schema.respones'.*Did you mean 'response'\?/,
  ])
  for (const schema of [Id, z.object({ id: z.int() }), { type: 'object' }]) {
    t.match(await reported({ schema }), ['unless it is an object of schemas'])
  }
  t.match(await reported({ config: { route: 'mine', rawBody: true } }), [
    "'config.route'",
    "'config.rawBody'",
  ])
  for (const title of [Type.String(), z.string()]) {
    t.match(await reported({ query: { title } }), [/fields as its query.*Type.Object/])
  }
  t.same(await reported({ schema: { summary: 'One', security: [], 'x-team': 'a' } }), [])
  const routes = (route) => ({ find: route.get('/', { schema: { auth: 'required' } }, ok) })
  t.equal((await failureOf(t, shop(routes))).code, 'LEAVEN_ROUTE_UNGUARDED')
})

t.test("an application's own option may have the name of one of Fastify's", async (t) => {
  const own = {
    schema: 'tenant_a',
    constraints: { minAge: 18 },
    onError: 'retry',
    logLevel: 'verbose',
    bodyLimit: '1MB',
    config: 'legacy',
  }
  const reader = interceptor({
    applies: ({ options }) => Object.keys(own).every((name) => options[name] === own[name]),
    before: (_, reply) => reply.send('read'),
  })
  const app = await withOptions(t, own, { components: [reader] })
  t.equal((await app.inject('/')).body, 'read')
  t.same(warnings(app), [])
  t.match(warnings(await withOptions(t, { bodyLimit: '1MB' })), [
    "'bodyLimit', which does nothing unless it is a number of bytes",
  ])
})

t.test('an option that is switched off, or a level of the log, gets no word', async (t) => {
  for (const logLevel of ['silent', 'warn', 'trace']) {
    const off = { preHandler: null, onRequest: false, config: null, schema: null, logLevel }
    const app = await withOptions(t, off)
    t.equal((await app.inject('/')).body, 'ok')
    t.same(warnings(app), [])
  }
})

t.test('a route that does not end with its handler is reported', async (t) => {
  const declaring = (...rest) => shop((route) => ({ find: route.get('/', ...rest) }))
  t.match((await failureOf(t, declaring({}, undefined))).message, /'shop.find'.*has no handler/)
  t.match((await failureOf(t, declaring(ok, {}))).message, 'does not end with its handler')
  for (const last of [{ handler: ok }, [ok, ok]]) {
    t.match(warnings(await appFor(t, declaring(last))), [/'shop.find'.*not end with a function/])
  }
})

t.test('an option of a controller that nothing reads is reported', async (t) => {
  const options = { prefix: '/a', guards: [ok], bodyLimit: 1, injcet: {}, when: undefined }
  const admin = controller({ name: 'admin', ...options, routes: () => ({}) })
  const reported = warnings(await appFor(t, { components: [admin] }))
  t.equal(reported.length, 4)
  t.match(reported, [
    /^The controller 'admin' has the option 'prefix'.*Did you mean 'path'/,
    "each of its routes the option 'preHandler'",
    "each of its routes the option 'bodyLimit'",
    "Did you mean 'inject'",
  ])
})

t.test("a misspelt method of an interceptor is reported, and a helper's is not", async (t) => {
  const reported = async (value) =>
    warnings(await withOptions(t, {}, { components: [interceptor(value)] }))
  t.match(await failureOf(t, { components: [interceptor({ befor: ok })] }), {
    code: 'LEAVEN_ROUTE_UNGUARDED',
    message: 'has the method befor,',
  })
  t.match(await reported({ before() {}, aftr: ok, aplies: ok }), ['aftr', 'applies(route)'])
  t.match(await reported({ handle: ok }), ['has only handle, which nothing calls'])
  t.same(await reported({ before() {}, format: ok }), [])
  t.same(await reported({}), [])
})

t.test('middleware before the handler stops start-up, and shows the remedy', async (t) => {
  const login = () => {}
  for (const rest of [
    [login, ok],
    [[login], ok],
    [login, login, ok],
    [{}, login, ok],
    [ok, { auth: 'required' }],
  ]) {
    t.match(
      await failureOf(
        t,
        shop((route) => ({ admin: route.get('/admin', ...rest) })),
      ),
      {
        code: 'LEAVEN_ROUTE_UNGUARDED',
        message: "'shop.admin'",
        action: 'preHandler',
      },
    )
  }
})

t.test('a hook on a controller stops start-up', async (t) => {
  const admin = controller({ name: 'admin', preHandler: ok, routes: () => ({}) })
  t.match((await failureOf(t, { components: [admin] })).message, "'admin' has the hook preHandler")
})

t.test("an interceptor with another framework's method stops start-up", async (t) => {
  const first = bean({
    provides: Interceptor,
    name: 'first',
    order: -1,
    create: () => ({ after: ok }),
  })
  for (const value of [
    { preHandle: ok },
    new (class {
      canActivate() {}
    })(),
    ok,
  ]) {
    t.match(await failureOf(t, { components: [interceptor(value), first] }), {
      code: 'LEAVEN_ROUTE_UNGUARDED',
      message: "The interceptor 'login'",
      action: 'before(request, reply)',
    })
  }
  const app = await withOptions(
    t,
    {},
    { components: [interceptor({ before() {}, postHandle: ok })] },
  )
  t.match(warnings(app), [/'login'.*postHandle.*after\(request, reply\)/])
})

t.test("an HttpError has the status where Fastify's plugins look for it", async (t) => {
  const app = await serve(
    t,
    () => ({}),
    plugin(
      (fastify) =>
        void fastify.register(async (scope) => {
          scope.setErrorHandler((error, _, reply) =>
            reply.code(error.statusCode ?? 500).send('own'),
          )
          scope.get('/', () => new HttpError(401))
        }),
    ),
  )
  t.has(await app.inject('/'), { statusCode: 401, body: 'own' })
})
