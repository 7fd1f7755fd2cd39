import { bean, Type } from 'leaven'
import { ErrorHandler, HttpError } from 'leaven/web'
import t from 'tap'
import { hello, post, serve } from './serve.js'

const PROBLEM = 'application/problem+json; charset=utf-8'
const throwing = (error) => (route) => ({ fail: route.get('/', () => Promise.reject(error)) })
const handler = (methods) => bean({ provides: ErrorHandler, create: () => methods })
const errorsOf = (app) => app.logs.filter(({ level }) => level === 50)

t.test('an HttpError is a problem document, with its extensions and headers', async (t) => {
  const options = {
    extensions: { type: '/problems/stock', left: 0 },
    headers: { 'retry-after': '9' },
  }
  const app = await serve(t, throwing(new HttpError(409, 'Sold out', options)))
  const response = await app.inject('/?token=secret')
  t.match(response.headers, { 'content-type': PROBLEM, 'retry-after': '9' })
  t.strictSame(response.json(), {
    type: '/problems/stock',
    title: 'Conflict',
    status: 409,
    detail: 'Sold out',
    instance: '/',
    left: 0,
  })
  t.strictSame(errorsOf(app), [])
  t.throws(() => new HttpError(200), RangeError)
})

t.test("Fastify's own refusals are problem documents too", async (t) => {
  const app = await serve(t, (route) => ({
    find: route.get('/items/:id', () => 'item'),
    add: route.post('/items/:id', () => 'added'),
  }))
  const wrongMethod = await app.inject({ method: 'PUT', url: '/items/1/?a=b' })
  t.equal(wrongMethod.headers.allow, 'GET, HEAD, POST')
  for (const [status, response] of [
    [404, await app.inject('/nowhere')],
    [405, wrongMethod],
    [400, await app.inject('/items/%E0%A4%A')],
    [400, await app.inject('/items/1?q=%zz')],
    [400, await app.inject('/items/1?q=%FF')],
    [413, await post(app, 'x'.repeat(2 ** 20 + 1), 'text/plain', '/items/1')],
    [415, await post(app, 'x', 'image/png', '/items/1')],
  ]) {
    t.strictSame([response.statusCode, response.headers['content-type']], [status, PROBLEM])
    t.match(response.json(), { status, title: String, detail: String, instance: /^\/\w+/ })
  }
})

t.test('a 500 has the request id and no internals; the log has the id and the stack', async (t) => {
  const error = Object.assign(new Error('relation "users" does not exist'), { code: '42P01' })
  const app = await serve(t, throwing(error))
  const { requestId, ...problem } = (await app.inject('/')).json()
  const title = 'Internal Server Error'
  t.strictSame(problem, { type: 'about:blank', title, status: 500, detail: title, instance: '/' })
  t.match(requestId, /^\w{8}-1$/)
  t.match(errorsOf(app), [{ reqId: requestId, err: { stack: /"users"[^]*problems\.test\.js/ } }])
})

t.test('whatever is thrown, the answer is a problem that shows nothing of it', async (t) => {
  const unavailable = Object.assign(new Error('secret'), { statusCode: 503 })
  for (const [thrown, status] of [
    ['secret', 500],
    [undefined, 500],
    [{ statusCode: 200, message: 'secret' }, 500],
    [unavailable, 503],
    [new HttpError(502, undefined, { extensions: { big: 1n }, cause: 'secret' }), 502],
  ]) {
    const response = await (await serve(t, throwing(thrown))).inject('/')
    t.match(response.json(), { status, requestId: String })
    t.notMatch(response.body, 'secret')
  }
})

t.test('an error keeps neither the headers nor the schema of the intended response', async (t) => {
  const response = { 404: Type.Object({ other: Type.String() }) }
  const app = await serve(t, (route) => ({
    file: route.get('/', { response }, (_, reply) => {
      reply.headers({ 'cache-control': 'max-age=9999', 'content-encoding': 'gzip' })
      throw new HttpError(404, 'No such file')
    }),
  }))
  const answer = await app.inject('/')
  t.equal(answer.json().detail, 'No such file')
  t.notOk(answer.headers['cache-control'] ?? answer.headers['content-encoding'])
})

t.test("an ErrorHandler maps the application's errors, and the first answer wins", async (t) => {
  const components = [
    handler({ map: () => undefined }),
    handler({
      map: (error) => (error instanceof RangeError ? new HttpError(422, error.message) : undefined),
    }),
    handler({ map: () => new HttpError(418) }),
  ]
  const app = await serve(t, throwing(new RangeError('Too many')), { components })
  t.match((await app.inject('/')).json(), { status: 422, detail: 'Too many' })
  t.strictSame(errorsOf(app), [])
})

t.test('an ErrorHandler replaces the format, for 404 and bad URLs too', async (t) => {
  const render = ({ status, title }, _, reply) => {
    if (status === 400) reply.code(422)
    return { errors: [title] }
  }
  const app = await serve(t, hello, { components: [handler({ render })] })
  const [missing, bad] = [await app.inject('/nowhere'), await app.inject('/%')]
  t.strictSame([missing.statusCode, missing.json()], [404, { errors: ['Not Found'] }])
  t.strictSame([bad.statusCode, bad.json()], [422, { errors: ['Bad Request'] }])
  t.equal(missing.headers['content-type'], 'application/json; charset=utf-8')
})

t.test('an ErrorHandler that fails is logged, and the client still gets its problem', async (t) => {
  const broken = handler({ map: (error) => error.no.such, render: async () => ({}) })
  const app = await serve(t, throwing(new HttpError(403)), { components: [broken] })
  t.match((await app.inject('/')).json(), { status: 403 })
  t.match(errorsOf(app), [{ err: { type: 'TypeError' } }, { err: { message: /not be async/ } }])
})

t.test('a wrong path or method is reported before a broken body', async (t) => {
  const app = await serve(t, hello)
  t.equal((await post(app, '{', undefined, '/nowhere')).statusCode, 404)
  t.equal((await post(app, '{', undefined, '/hello')).statusCode, 405)
})
