import fc from 'fast-check'
import { bean, Type } from 'leaven'
import { contentDisposition, controller, Interceptor } from 'leaven/web'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { faults, post, serve, shop } from './serve.js'

const params = ({ params }) => params

t.test("Spring's {name} is a parameter, and a pattern keeps its braces", async (t) => {
  const teams = controller({
    name: 'teams',
    path: '/teams/{team}',
    routes: (route) => ({
      user: route.get(
        '/users/{id}',
        { params: Type.Object({ team: Type.String(), id: Type.Integer() }) },
        params,
      ),
      file: route.get('/files/{name}.{type}', params),
      spring: route.get('/spring/{year:\\d{4}|now}', params),
      groups: route.get('/groups/{kind:(a|b)(?<n>[x-z]|\\d)}/{day}', params),
      fastify: route.get('/fastify/:year(^(?:\\d{4})$)/{day}', params),
    }),
  })
  const app = await appFor(t, { components: [teams] })
  const ask = async (path) => (await app.inject(`/teams/a${path}`)).json()
  t.strictSame(await ask('/users/7'), { team: 'a', id: 7 })
  t.same(await ask('/files/rye.pdf'), { team: 'a', name: 'rye', type: 'pdf' })
  t.same(await ask('/spring/2020'), { team: 'a', year: '2020' })
  t.same(await ask('/fastify/2020/5'), { team: 'a', year: '2020', day: '5' })
  t.same(await ask('/groups/b1/5'), { team: 'a', kind: 'b1', day: '5' })
  t.equal((await ask('/spring/20201')).status, 404)
  t.equal((await ask('/fastify/20/5')).status, 404)
})

t.test('braces that cannot be a parameter stop start-up, and are shown', async (t) => {
  for (const written of ['{*rest}', '{user-id}', '{}', '{id}', '{id:int}', '{id']) {
    const error = await failureOf(
      t,
      shop((route) => ({ find: route.get(`/${written}x`, params) })),
    )
    t.match(error, { code: 'LEAVEN_ROUTE_INVALID', message: `the parameter ${written}` })
  }
})

t.test('route.all takes every method, and interceptors see each as itself', async (t) => {
  const posts = bean({
    provides: Interceptor,
    create: () => ({
      applies: ({ method }) => method === 'POST',
      before: (_, reply) => void reply.header('x-post', 1),
    }),
  })
  const app = await serve(
    t,
    (route) => ({
      any: route.all('/*', ({ method }, reply) => reply.header('x-method', method).send()),
    }),
    { components: [posts] },
  )
  for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE']) {
    const { headers } = await app.inject({ method, url: '/a/b' })
    t.same([headers['x-method'], 'x-post' in headers], [method, method === 'POST'])
  }
})

t.test(
  'route.all checks the body of the methods that have one, and works beside CORS',
  async (t) => {
    const body = Type.Object({ id: Type.Integer() })
    const properties = { 'leaven.web.cors.allowed-origins': 'https://shop.example' }
    const app = await serve(
      t,
      (route) => ({ any: route.all('/*', { body }, ({ body }) => ({ body })) }),
      { properties },
    )
    t.same(faults(await post(app, {})), ['body id: is required'])
    t.strictSame((await app.inject('/')).json(), {})
  },
)

t.test("a route's own HEAD is served beside a GET, whatever its options", async (t) => {
  const app = await serve(t, (route) => ({
    get: route.get('/', () => 'get'),
    head: route.head('/', { rawBody: true }, (_, reply) => reply.code(204).send()),
  }))
  t.equal((await app.inject({ method: 'HEAD', url: '/' })).statusCode, 204)
})

t.test('a download may have any name', async (t) => {
  t.equal(contentDisposition('a b.pdf'), 'attachment; filename="a b.pdf"')
  t.equal(
    contentDisposition('Zoë (1).pdf'),
    `attachment; filename="Zoe (1).pdf"; filename*=UTF-8''Zo%C3%AB%20%281%29.pdf`,
  )
  const shape = /^attachment; filename="([ !#-[\]-~]*)"(?:; filename\*=UTF-8''([\w.!~%-]+))?$/
  const survives = fc.property(
    fc.string({
      unit: fc.oneof(
        fc.constantFrom('"', '\\', '\r', '\n', '\0', '%41', ';', "'"),
        fc.string({ unit: 'binary', maxLength: 1 }),
      ),
    }),
    (name) => {
      const [, plain, encoded] = shape.exec(contentDisposition(name))
      return (encoded ? decodeURIComponent(encoded) : plain) === name
    },
  )
  t.doesNotThrow(() => fc.assert(survives, { seed: 15 }))
  t.match(contentDisposition('\ud800'), /%EF%BF%BD$/)

  const header = contentDisposition('счёт\r\nSet-Cookie: a=b.pdf')
  const routes = (route) => ({
    get: route.get('/', (_, reply) => reply.header('content-disposition', header).send('x')),
  })
  const { headers } = await fetch((await serve(t, routes, { listen: true })).url)
  t.same([headers.get('content-disposition'), headers.get('set-cookie')], [header, null])
})
