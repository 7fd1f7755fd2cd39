import { bean, Type } from 'leaven'
import { ErrorHandler, HttpError } from 'leaven/web'
import t from 'tap'
import { failureOf } from '../support/app.js'
import { post, serve, shop } from './serve.js'

const routes = (route) => ({
  add: route.post('/', { body: Type.Object({ name: Type.String() }) }, ({ body }) => {
    throw body.name === 'mapped' ? new RangeError() : new HttpError(Number(body.name))
  }),
  list: route.get('/', () => []),
})
const handling = (handler) => ({
  components: [bean({ provides: ErrorHandler, name: 'errors', create: () => handler })],
})

t.test('badInputStatus takes the place of 400, unless map has chosen it', async (t) => {
  const map = (error) => (error instanceof RangeError ? new HttpError(400) : undefined)
  const app = await serve(t, routes, handling({ badInputStatus: 422, map }))
  const invalid = await post(app, '{}')
  t.equal(invalid.statusCode, 422)
  t.match(invalid.json(), { status: 422, title: /Unprocessable/, errors: [{ field: 'name' }] })
  t.equal((await post(app, '{')).statusCode, 422)
  t.equal((await post(app, '{"name":"400"}')).statusCode, 422)
  t.equal((await post(app, '{"name":"409"}')).statusCode, 409)
  t.equal((await post(app, '{"name":"mapped"}')).statusCode, 400)
})

t.test('the OpenAPI document lists it for the operations that have input', async (t) => {
  const app = await serve(t, routes, {
    ...handling({ badInputStatus: 422 }),
    packages: ['@fastify/swagger'],
  })
  const { get, post } = app.fastify.openapi().paths['/']
  t.strictSame(Object.keys(post.responses), ['200', '413', '415', '422', 'default'])
  t.strictSame(Object.keys(get.responses), ['200', 'default'])
})

t.test('one that is no client error stops start-up', async (t) => {
  for (const badInputStatus of [200, 500, '422']) {
    const error = await failureOf(t, shop(routes, handling({ badInputStatus })))
    t.match(error.message, /badInputStatus/)
  }
})
