import swagger from '@fastify/swagger'
import { starter, Type } from 'leaven'
import { HttpError } from 'leaven/web'
import t from 'tap'
import { z } from 'zod'
import { post, serve, warnings } from './serve.js'

const Id = Type.Object({ id: Type.Integer() })
const routes = (route) => ({
  add: route.post('/', { body: z.object({ id: z.int() }) }, ({ body }) => body),
  find: route.get('/', { response: Id }, () => ({ id: 1, passwordHash: 'x' })),
})
const withPlugin = (t, plugin) =>
  serve(t, routes, {
    starters: [starter({ name: 'other', plugin })],
  })

t.test('a guard that a plugin adds to each route runs before a Standard Schema', async (t) => {
  const refuse = () => Promise.reject(new HttpError(401))
  const app = await withPlugin(t, (fastify) => {
    fastify.addHook('onRoute', (route) => {
      route.preValidation = [route.preValidation ?? [], refuse].flat()
    })
  })
  t.equal((await post(app, {})).statusCode, 401)
})

t.test(
  'compilers that a plugin gives each route get only the schemas that were written',
  async (t) => {
    const seen = new Set()
    const app = await withPlugin(t, (fastify) => {
      fastify.addHook('onRoute', (route) => {
        route.serializerCompiler = ({ schema }) => (seen.add(schema), () => '"own"')
        route.validatorCompiler = () => () => ({ value: { id: 'own' } })
      })
    })
    t.same([...seen], [Id])
    t.equal((await app.inject('/')).body, '"own"')
    t.same((await post(app, {})).json(), { id: 'own' })
  },
)

t.test("the application's own @fastify/swagger lists only the declared responses", async (t) => {
  let document
  await withPlugin(t, async (fastify) => {
    await fastify.register(swagger, { openapi: {} })
    document = () => fastify.swagger()
  })
  t.same(Object.keys(document().paths['/'].get.responses), ['200'])
  t.same(Object.keys(document().paths['/'].post.responses), ['200'])
})

t.test("the server's schemaErrorFormatter words the fault of a Standard Schema", async (t) => {
  const app = await withPlugin(t, (fastify) => {
    fastify.setSchemaErrorFormatter((faults, part) => new Error(`${faults.length} in ${part}`))
    fastify.addHook(
      'onError',
      async (_, reply, error) => void reply.header('x-said', error.message),
    )
  })
  t.has(await post(app, {}), { statusCode: 400, headers: { 'x-said': '1 in body' } })
})

t.test('a reply serializer that would pass over a response schema is reported', async (t) => {
  const app = await withPlugin(t, (fastify) => void fastify.setReplySerializer(JSON.stringify))
  t.equal(warnings(app).length, 1)
  t.match(warnings(app), [/'shop.find' removes nothing.*setReplySerializer/])
})
