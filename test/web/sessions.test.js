import { fastifyCookie } from '@fastify/cookie'
import { fastifySession } from '@fastify/session'
import t from 'tap'
import { serve } from './serve.js'
import { withPlugin } from './wire.js'

const routes = (route) => ({
  count: route.get('/count', ({ session }) => (session.count = (session.count ?? 0) + 1)),
})

/** Calls twice, the second time with the cookie of the first. */
async function visit(t, path, onRequest) {
  const plugin = async (scope) => {
    await scope.register(fastifyCookie)
    await scope.register(fastifySession, {
      secret: 'x'.repeat(32),
      cookie: { path, secure: false },
    })
    if (onRequest) scope.addHook('onRequest', onRequest)
  }
  const properties = { 'server.servlet.context-path': '/api' }
  const app = await serve(t, routes, { ...withPlugin(plugin), properties })
  const { cookies } = await app.inject('/api/count')
  const cookie = cookies.map(({ name, value }) => `${name}=${encodeURIComponent(value)}`).join()
  const second = await app.inject({ url: '/api/count', headers: { cookie } })
  const warnings = app.logs.filter(({ level }) => level >= 40).map(({ msg }) => msg)
  return {
    count: second.json(),
    paths: [...cookies, ...second.cookies].map((it) => it.path),
    warnings,
  }
}

t.test('a session that the context path defeats is warned of, once', async (t) => {
  const { warnings } = await visit(t, '/api')
  t.equal(warnings.length, 1)
  t.match(warnings[0], /@fastify\/session .*cookie .*context path \/api/)
})

t.test("the warning's remedies keep the session", async (t) => {
  t.strictSame(await visit(t, '/'), { count: 2, paths: ['/', '/'], warnings: [] })
  const narrow = async ({ session }) => session.options({ path: '/api' })
  t.strictSame(await visit(t, '/', narrow), { count: 2, paths: ['/api', '/api'], warnings: [] })
})
