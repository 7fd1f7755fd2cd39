import { starter, Type } from 'leaven'
import t from 'tap'
import * as v from 'valibot'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { z } from 'zod'
import { failureOf } from '../support/app.js'
import { LIBRARIES } from './libraries.js'
import { serve, shop, warnings } from './serve.js'

const row = { id: 1, passwordHash: 'x' }
const routeOf =
  (response, value = row) =>
  (route) => ({ find: route.get('/user', { response }, () => value) })
const refusal = (t, response) => failureOf(t, shop(routeOf(response)))
/** The body, which must be the same whether or not responses are checked. */
async function sent(t, response, value) {
  const bodies = []
  for (const isChecked of [true, false]) {
    const properties = { 'leaven.web.check-responses': isChecked }
    const app = await serve(t, routeOf(response, value), { properties })
    bodies.push((await app.inject('/user')).body)
    t.same(warnings(app), [])
  }
  t.equal(bodies[0], bodies[1])
  return JSON.parse(bodies[0])
}

const { Valibot, ...withForms } = LIBRARIES

for (const [library, schemas] of Object.entries(withForms)) {
  t.test(`${library} removes undeclared fields`, async (t) => {
    t.strictSame(await sent(t, schemas.id), { id: 1 })
    t.strictSame(await sent(t, { 200: schemas.id, 404: schemas.user }), { id: 1 })
    const list = [
      { ...row, owner: { name: 'Ada', ...row } },
      { ...row, owner: null },
    ]
    t.strictSame(await sent(t, schemas.list, list), [
      { id: 1, owner: { name: 'Ada' } },
      { id: 1, owner: null },
    ])
    t.strictSame(await sent(t, schemas.row, { ...row, id: 5n, at: new Date(0), name: 'Ada' }), {
      id: 5,
      at: '1970-01-01T00:00:00.000Z',
      name: 'Ada',
    })
  })

  t.test(`${library} is checked in tests, and a transformation stops start-up`, async (t) => {
    const app = await serve(t, routeOf(schemas.id, { id: 'one' }))
    t.equal((await app.inject('/user')).statusCode, 500)
    t.match(app.logs.at(-1).err.message, 'id must be number')
    for (const schema of [schemas.opaque, schemas.length]) {
      t.match(await refusal(t, schema), {
        code: 'LEAVEN_ROUTE_INVALID',
        message: /\/user.*cannot remove undeclared fields/,
      })
    }
  })
}

t.test('a schema without a JSON Schema form stops start-up, and says how to get one', async (t) => {
  t.match((await refusal(t, Valibot.id)).message, /\/user.*toStandardJsonSchema/)
  t.match((await refusal(t, { 404: z.object({ user: z.custom() }) })).message, "kind 'custom'")
})

t.test('empty, loose, joined and recursive objects mean what their library says', async (t) => {
  const Id = z.object({ id: z.number() })
  t.strictSame(await sent(t, z.object({})), {})
  t.strictSame(await sent(t, toStandardJsonSchema(v.object({}))), {})
  t.strictSame(await sent(t, Id.loose()), row)
  t.strictSame(await sent(t, toStandardJsonSchema(v.looseObject({ id: v.number() }))), row)
  const Either = z.union([z.object({ a: z.number() }), z.object({ b: z.number() })])
  t.strictSame(await sent(t, Id.and(Either), { ...row, b: 2 }), { id: 1, b: 2 })
  const Tree = z.object({
    id: z.number(),
    get kids() {
      return z.array(Tree).optional()
    },
  })
  t.strictSame(await sent(t, Tree, { ...row, kids: [row] }), { id: 1, kids: [{ id: 1 }] })
})

t.test('a JSON Schema that would filter nothing by mistake stops start-up', async (t) => {
  const id = Type.Integer()
  const misspelt = { type: 'object', propertes: { id } }
  const mistakes = {
    misspelt,
    nested: Type.Object({ user: misspelt }),
    listed: { 200: Type.Array(Type.Union([misspelt, Type.Null()])) },
    items: { type: 'array', itmes: Type.Object({ id }) },
    tuple: { type: 'array', prefixItems: [Type.Object({ id })] },
    reference: { ref: 'User' },
    bare: { id },
    bareKeywords: { title: Type.String(), description: Type.String() },
    bareItems: { items: Type.Array(Type.Object({ id })) },
    bareJson: { title: { type: 'string' }, links: { type: 'array' } },
    laterTuple: z.toJSONSchema(z.tuple([z.object({ id: z.number() })])),
    laterClosed: { type: 'object', unevaluatedProperties: false },
    bareZod: { id: z.number() },
    bareText: { id: 'number' },
    bareClass: { id: Number },
    list: [Type.Object({ id })],
    ...Object.fromEntries(Object.entries(LIBRARIES).map(([name, it]) => [name, Type.Array(it.id)])),
  }
  for (const [name, response] of Object.entries(mistakes)) {
    t.match(await refusal(t, response), { code: 'LEAVEN_ROUTE_INVALID', message: '/user' }, name)
  }
  t.match((await refusal(t, misspelt)).message, 'did you mean "properties"?')
  t.match((await refusal(t, { id })).message, /"id", so every.*Type.Object/)
  t.match(
    (await refusal(t, class UserDto {})).message,
    "class or function 'UserDto' is not a schema",
  )
  t.match((await refusal(t, [id])).message, 'write Type.Array(item)')
  t.match((await refusal(t, { 200: undefined })).message, /'shop.find'.*for 200 is undefined/)
})

t.test('a record has only the keys that it lists', async (t) => {
  const value = { en: 'Rye', passwordHash: 'x' }
  for (const record of [
    z.partialRecord(z.enum(['en', 'de']), z.string()),
    z.partialRecord(z.union([z.literal('en'), z.literal('de')]), z.string()),
    toStandardJsonSchema(v.record(v.picklist(['en', 'de']), v.string())),
    { type: 'object', propertyNames: { enum: ['en', 'de'] } },
  ]) {
    t.strictSame(await sent(t, record, value), { en: 'Rye' })
  }
  t.strictSame(await sent(t, z.record(z.string(), z.string()), value), value)
})

t.test('what no part of the schema covers is a 500, in production too', async (t) => {
  const properties = { 'leaven.web.check-responses': false }
  for (const [response, value, message] of [
    [Type.Tuple([Type.Integer()]), [1, row], '[1] is an item beyond'],
    [z.tuple([z.number()]), [1, row], '[1] is an item beyond'],
    [toStandardJsonSchema(v.tuple([v.number()])), [1, row], '[1] is an item beyond'],
    [{ items: Type.Object({ id: Type.Integer() }) }, { items: row }, 'it is an object'],
  ]) {
    const app = await serve(t, routeOf(response, value), { properties })
    t.equal((await app.inject('/user')).statusCode, 500)
    t.match(app.logs.at(-1).err.message, message)
  }
  t.same(await sent(t, z.tuple([z.number()], LIBRARIES.Zod.id), [1, row]), [1, { id: 1 }])
  const either = Type.Union([Type.Tuple([Type.Integer()]), Type.Array(Type.Integer())])
  t.same(await sent(t, either, [1, 2]), [1, 2])
})

t.test('a field whose type allows undefined may be left out', async (t) => {
  const response = z.object({ a: z.unknown(), b: z.union([z.string(), z.undefined()]) })
  t.strictSame(await sent(t, response, { a: undefined, b: undefined }), {})
  const app = await serve(t, routeOf(z.object({ a: z.string().nullable() }), {}))
  t.equal((await app.inject('/user')).statusCode, 500)
})

t.test('a schema by media type also filters an object that is sent as another', async (t) => {
  const content = {
    'text/csv': { schema: {} },
    'application/hal+json': { schema: LIBRARIES.Zod.id },
  }
  t.strictSame(await sent(t, { 200: { content } }), { id: 1 })
})

t.test('a field named constructor does not decide the branch of a union', async (t) => {
  const Team = Type.Object({ id: Type.Integer(), constructor: Type.Optional(Type.String()) })
  const Login = Type.Object({ name: Type.String(), passwordHash: Type.String() })
  t.strictSame(await sent(t, Type.Union([Team, Login])), { id: 1 })
})

t.test('an unknown keyword that opens nothing is a warning, once', async (t) => {
  const app = await serve(t, routeOf(Type.Object({ id: Type.Integer({ minimun: 1 }) })))
  t.same((await app.inject('/user')).json(), { id: 1 })
  t.same(warnings(app), [
    'The response schema of GET /user has an unknown keyword: "minimun" (did you mean "minimum"?), which does nothing.',
  ])
})

t.test('notes and free-form objects pass without a word', async (t) => {
  const notes = { title: 'User', description: 'One', examples: [{ type: 'string' }], 'x-a': {} }
  t.strictSame(await sent(t, Type.Object({ id: Type.Integer(notes) }, notes)), { id: 1 })
  for (const free of [Type.Object({}, notes), Type.Unknown(notes), { type: 'object' }, {}]) {
    t.strictSame(await sent(t, free), row)
  }
})

t.test('a success is filtered whoever chose its status, and however it is written', async (t) => {
  const response = { '2XX': Type.Object({ id: Type.Integer() }) }
  t.strictSame(await sent(t, response), { id: 1 })
  const preHandler = async (_, reply) => void reply.code(202)
  const app = await serve(t, (route) => ({
    find: route.get('/', { response: response['2XX'], preHandler }, () => row),
  }))
  t.has(await app.inject('/'), { statusCode: 202, body: '{"id":1}' })
})

t.test('a plain Fastify route is filtered and checked in the same way', async (t) => {
  const starters = (response) => [
    starter({
      name: 'plain',
      plugin: (scope) => void scope.get('/', { schema: { response } }, () => row),
    }),
  ]
  const app = await serve(t, () => ({}), { starters: starters({ 200: LIBRARIES.Zod.id }) })
  t.equal((await app.inject('/')).body, '{"id":1}')
  const error = await failureOf(t, { starters: starters({ 200: { id: Type.Integer() } }) })
  t.equal(error.code, 'LEAVEN_ROUTE_INVALID')
})
