import { bean, Type } from 'leaven'
import { HttpError, Interceptor } from 'leaven/web'
import t from 'tap'
import { serve } from '../web/serve.js'

const routes = (route) => ({
  find: route.get(
    '/find',
    { log: 'Finds things', query: Type.Object({ n: Type.Optional(Type.Integer()) }) },
    () => 'Found',
  ),
  deny: route.get('/deny', { log: 'Denies' }, () => Promise.reject(new HttpError(403))),
  crash: route.get('/crash', { log: 'Crashes' }, () => JSON.parse('{')),
  quiet: route.get('/quiet', () => 'Quiet'),
})

async function linesOf(t, urls, options) {
  const app = await serve(t, routes, options)
  for (const url of urls) await app.inject(url)
  await app.close()
  return app.logs.filter(({ name }) => name === 'request-log')
}

t.test('a route with a description writes one line per call, and other routes none', async (t) => {
  const lines = await linesOf(t, ['/find?n=1', '/quiet', '/nowhere'])
  t.equal(lines.length, 1)
  t.match(lines[0], {
    level: 30,
    method: 'GET',
    uri: '/find?n=1',
    handler: 'shop.find',
    description: 'Finds things',
    status: 200,
    durationMs: Number,
    reqId: String,
  })
})

t.test('a call that fails is logged with the status that it got', async (t) => {
  const lines = await linesOf(t, ['/find?n=x', '/deny', '/crash'])
  t.strictSame(
    lines.map(({ status }) => status),
    [400, 403, 500],
  )
})

t.test('it is off when told to be, or when its level is', async (t) => {
  for (const properties of [
    { 'leaven.request-log.enabled': false },
    { 'logging.level.request-log': 'warn' },
  ]) {
    t.strictSame(await linesOf(t, ['/find'], { properties }), [])
  }
})

t.test('leaven.request-log.all logs every route, under the context path', async (t) => {
  const properties = { 'leaven.request-log.all': true, 'server.context-path': '/api' }
  t.match(await linesOf(t, ['/api/quiet'], { properties }), [
    { handler: 'shop.quiet', uri: '/api/quiet' },
  ])
})

t.test("it works beside the application's interceptors", async (t) => {
  const before = () => Promise.reject(new HttpError(402))
  const components = [bean({ provides: Interceptor, create: () => ({ before }) })]
  t.match(await linesOf(t, ['/find'], { components }), [{ status: 402 }])
})

t.test('query values that look secret are masked, however their names are spelt', async (t) => {
  const query = 'q=tea&password=a&%74oken=b&user[apiKey]=c&next=https%3A%2F%2Fme%3Ad%40shop.example'
  const [{ uri }] = await linesOf(t, [`/find?${query}`])
  t.equal(uri, '/find?q=tea&password=******&%74oken=******&user[apiKey]=******&next=******')
})
