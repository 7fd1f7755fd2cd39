import { fastifyCompress } from '@fastify/compress'
import { fastifyCors } from '@fastify/cors'
import { fastifyMultipart } from '@fastify/multipart'
import { fastify } from 'fastify'
import { leavenPlugin, starter, Type } from 'leaven'
import { Upload } from 'leaven/web'
import t from 'tap'
import { folder } from '../support/folders.js'
import { faults, hello, post, serve, shop } from './serve.js'

const beside = (t, plugin, routes = hello, properties = {}) =>
  serve(t, routes, { starters: [starter({ name: 'other', plugin })], properties })

t.test('a plugin may set its own 404 page', async (t) => {
  const app = await beside(t, (scope) => {
    scope.setNotFoundHandler(() => 'Single page')
  })
  t.equal((await app.inject('/nowhere')).body, 'Single page')
})

t.test('an error keeps the 4xx status that was put on the reply, but not its text', async (t) => {
  const app = await beside(t, (scope) => {
    scope.get('/denied', (_, reply) => reply.code(401).send(new Error('internal')))
    const schema = { response: { 404: Type.Object({ id: Type.Integer() }) } }
    scope.get('/broken', { schema }, (_, reply) => reply.code(404).send({}))
  })
  t.has((await app.inject('/denied')).json(), { status: 401, detail: 'Unauthorized' })
  t.equal((await app.inject('/broken')).statusCode, 500)
})

t.test("the headers of http-errors are sent, and those of a client's error are not", async (t) => {
  const fields = { statusCode: 429, headers: { 'retry-after': '3' } }
  const app = await beside(t, (scope) => {
    scope.get('/own', () => Object.assign(new Error('Slow'), fields, { expose: true }))
    scope.get('/upstream', () => Object.assign(new Error('Slow'), fields))
  })
  t.equal((await app.inject('/own')).headers['retry-after'], '3')
  t.equal((await app.inject('/upstream')).headers['retry-after'], undefined)
})

t.test('a problem that cannot be sent becomes a plain 500, without internals', async (t) => {
  const app = await beside(t, (scope) => {
    scope.get('/hook', { onSend: () => Promise.reject(new Error('internal')) }, () => 'text')
    scope.get('/header', (_, reply) => reply.header('x-name', '日本').send('text'))
  })
  const url = await app.fastify.listen({ port: 0, host: '127.0.0.1' })
  for (const path of ['/hook', '/header']) {
    const response = await fetch(url + path)
    t.match(response.headers.get('content-type'), 'application/problem+json')
    const problem = await response.json()
    t.match(problem, { status: 500, detail: 'Internal Server Error', requestId: String })
    t.ok(app.logs.some(({ reqId, err }) => reqId === problem.requestId && err))
  }
})

t.test("another validator's faults are a 400, and it is not called again", async (t) => {
  const calls = []
  const validatorCompiler =
    ({ httpPart }) =>
    () => (calls.push(httpPart), { error: [{ message: 'is too sour' }] })
  const app = await beside(t, (scope) => {
    scope.post('/', { schema: { body: {}, querystring: {} }, validatorCompiler }, () => '')
  })
  t.strictSame(faults(await post(app, '{}')), ['body : is too sour'])
  t.strictSame(calls, ['body'])
})

t.test('uploads work, within their limits, where @fastify/multipart is already', async (t) => {
  const body = Type.Object({ file: Upload() })
  const app = await beside(
    t,
    (scope) => scope.register(fastifyMultipart),
    (route) => ({ add: route.post('/', { body }, ({ body }) => body.file.text()) }),
    { 'leaven.multipart.max-file-size': '4B' },
  )
  const send = (text) => {
    const payload = new FormData()
    payload.append('file', new File([text], 'a.txt'))
    return app.inject({ method: 'POST', url: '/', payload })
  }
  t.equal((await send('rye')).body, 'rye')
  t.equal((await send('spelt')).statusCode, 413)
})

t.test('a property that would register a plugin of the host again is named', async (t) => {
  for (const [plugin, key, value] of [
    [fastifyCors, 'leaven.web.cors.allowed-origins', '*'],
    [fastifyCompress, 'server.compression.enabled', true],
  ]) {
    const host = fastify()
    t.teardown(() => host.close())
    await host.register(plugin)
    const properties = { [key]: value, 'logging.level.root': 'off' }
    host.register(leavenPlugin, shop(hello, { root: folder(t), env: {}, properties }))
    await t.rejects(host.ready(), { code: 'LEAVEN_WEB_SETTING_INVALID', message: new RegExp(key) })
  }
})

t.test("in a host, preflights are allowed for Leaven's routes only", async (t) => {
  const host = fastify().delete('/own', () => '')
  t.teardown(() => host.close())
  const routes = (route) => ({
    item: route.delete('/items/:id(^\\d+)', () => ''),
    file: route.delete('/café/*', () => ''),
    post: route.delete('/posts/:id?', () => ''),
  })
  const properties = { 'leaven.web.cors.allowed-origins': '*', 'logging.level.root': 'off' }
  await host.register(leavenPlugin, shop(routes, { root: folder(t), env: {}, properties }))
  const allowed = async (url) => {
    const headers = { origin: 'https://shop.example', 'access-control-request-method': 'DELETE' }
    const response = await host.inject({ method: 'OPTIONS', url, headers })
    return response.headers['access-control-allow-origin']
  }
  for (const url of ['/items/1?a=b', '/caf%C3%A9/a/b', '/posts', '/posts/1']) {
    t.equal(await allowed(url), '*', url)
  }
  t.equal(await allowed('/own'), undefined)
})
