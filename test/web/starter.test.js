import { join } from 'node:path'
import { bean, optional, Server, ServerOptions } from 'leaven'
import { ServerProperties } from 'leaven/web'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { hello, post, serve } from './serve.js'

t.test('it is off in an application that is not for the web', async (t) => {
  const properties = { 'leaven.main.web-application-type': 'none' }
  const app = await serve(t, hello, { properties, listen: true })
  t.strictSame([app.url, await app.get(optional(Server))], [undefined, undefined])
  t.equal((await app.inject('/hello')).statusCode, 404)
})

t.test('it is on by default, for port 8080 of every interface', async (t) => {
  const app = await serve(t, hello, { env: { SERVER_PORT: undefined, SERVER_ADDRESS: undefined } })
  t.match(await app.get(ServerProperties), { port: 8080, address: '0.0.0.0' })
  t.equal((await app.inject('/hello')).body, 'Hello')
})

t.test('it listens where it is told to, and explains a port that is taken', async (t) => {
  const app = await serve(t, hello, { listen: true, properties: { 'server.address': 'localhost' } })
  t.equal(await (await fetch(`${app.url}/hello`)).text(), 'Hello')
  const { port } = new URL(app.url)
  const error = await failureOf(t, { listen: true, properties: { 'server.port': port } })
  t.match(error, { code: 'LEAVEN_PORT_IN_USE', message: port })
})

t.test("it backs off for the application's Server", async (t) => {
  const mine = { listen: async () => 'unix:/shop', close: async () => {} }
  const components = [bean({ provides: Server, create: () => mine })]
  t.equal((await appFor(t, { components, listen: true })).url, 'unix:/shop')
})

t.test("ServerOptions beans adjust Fastify's options, and keep the rest", async (t) => {
  const options = {
    bodyLimit: 2,
    requestIdHeader: 'x-request-id',
    routerOptions: { caseSensitive: false },
  }
  const app = await serve(t, (route) => ({ id: route.post('/id', ({ id }) => id) }), {
    components: [bean({ provides: ServerOptions, create: () => options })],
  })
  t.equal(
    (await app.inject({ method: 'POST', url: '/ID/', headers: { 'x-request-id': 'a' } })).body,
    'a',
  )
  t.equal((await post(app, '123', undefined, '/id')).statusCode, 413)
})

t.test('by default it loads no optional plugin or compiler, and a route has no hook', async (t) => {
  const main = `
    import { createRequire } from 'node:module'
    import { start, Type } from 'leaven'
    import { controller } from 'leaven/web'
    const body = Type.Object({ name: Type.String() })
    const routes = (route) => ({ add: route.post('/', { body, response: body }, ({ body }) => body) })
    const { fastify } = await start({ main: import.meta.url, components: [controller({ name: 'shop', routes })] })
    console.log(fastify.printRoutes({ method: 'POST', includeHooks: true }))
    console.log(Object.keys(createRequire(import.meta.url).cache).join('\\n'))`
  const { stdout } = await spawnNode(t, join(project(t, { 'main.js': main }), 'main.js')).exited
  t.match(stdout, /\(POST\)[^]*fastify\/fastify\.js/)
  t.notMatch(stdout, /\((?:on(?:Request|Send|Response)|pre[A-Z]\w+)\)/)
  t.notMatch(stdout, /-compiler\/|@fastify\/(?:cors|helmet|compress|static|multipart|rate)/)
})
