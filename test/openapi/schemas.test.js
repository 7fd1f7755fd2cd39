import { Type } from 'leaven'
import t from 'tap'
import { checkerOf, documented, none } from './documented.js'

const tree = (leaf) =>
  Type.Cyclic({ Node: Type.Object({ leaf, kids: Type.Array(Type.Ref('Node')) }) }, 'Node')
const nested = (leaf) => ({ leaf, kids: [{ leaf, kids: [] }] })

/** Each is a schema, a value that fits it, and values that do not. */
const CASES = {
  tuple: [Type.Tuple([Type.String(), Type.Integer()]), ['a', 1], [1, 'a'], ['a', 1, 2], ['a']],
  emptyTuple: [Type.Tuple([]), [], [1]],
  record: [Type.Record(Type.String(), Type.Integer()), { a: 1 }, { a: 'b' }],
  literals: [Type.Union([Type.Literal('a'), Type.Null()]), null, 'b'],
  nullable: [{ type: 'string', nullable: true }, null, 1],
  words: [tree(Type.String()), nested('a'), { ...nested(1), leaf: 'a' }],
  numbers: [tree(Type.Integer()), nested(1), { ...nested('a'), leaf: 1 }],
  keywords: [
    Type.Object({ $id: Type.String(), items: Type.Integer(), nullable: Type.Boolean() }),
    { $id: 'a', items: 1, nullable: true },
    { $id: 'a', items: 1, nullable: 1 },
  ],
  pointer: [
    {
      $id: 'Pair',
      type: 'array',
      items: { $ref: '#/definitions/n' },
      definitions: { n: { type: 'integer' } },
    },
    [1],
    ['a'],
  ],
}

t.test('the document and the server agree on what a schema allows', async (t) => {
  const { app, document, paths } = await documented(t, (route) =>
    Object.fromEntries(
      Object.entries(CASES).map(([name, [value]]) => [
        name,
        route.post(`/${name}`, { body: Type.Object({ value }) }, none),
      ]),
    ),
  )
  for (const [name, [, ...values]] of Object.entries(CASES)) {
    const { schema } = paths[`/${name}`].post.requestBody.content['application/json']
    const fits = checkerOf(document, schema)
    for (const [index, value] of values.entries()) {
      const { statusCode } = await app.inject({ method: 'POST', url: `/${name}`, body: { value } })
      t.same([fits({ value }), statusCode], index === 0 ? [true, 200] : [false, 400], name)
    }
  }
})

t.test('a schema with an $id is one component, and a namesake is another', async (t) => {
  const User = Type.Object({ name: Type.String() }, { $id: 'User' })
  const { paths, schemas } = await documented(t, (route) => ({
    one: route.put('/one', { body: User, response: Type.Array(User) }, none),
    other: route.get('/other', { response: Type.Object({}, { $id: 'User' }) }, none),
    odd: route.get('/odd', { response: Type.Object({}, { $id: 'urn:shop:odd' }) }, none),
  }))
  t.same(Object.keys(schemas), ['Problem', 'FieldError', 'User', 'User_2', 'urn_shop_odd'])
  t.same(paths['/one'].put.responses[200].content['application/json'].schema.items, {
    $ref: '#/components/schemas/User',
  })
  t.equal(User.$id, 'User', "the route's own schema is not changed")
})

t.test('a schema that points into itself still does', async (t) => {
  const body = { type: 'object', properties: { next: { $ref: '#' }, size: { type: 'integer' } } }
  const { document, paths } = await documented(t, (route) => ({
    add: route.post('/', { body }, none),
  }))
  const fits = checkerOf(document, paths['/'].post.requestBody.content['application/json'].schema)
  t.ok(fits({ next: { next: { size: 1 } } }))
  t.notOk(fits({ next: { next: { size: 'a' } } }))
})

t.test('defaults and examples are data, whatever they look like', async (t) => {
  const data = { $id: 'a', nullable: true, items: [1] }
  const body = Type.Object({ value: Type.Unknown({ default: data, examples: [{ items: [] }] }) })
  const { paths } = await documented(t, (route) => ({ add: route.post('/', { body }, none) }))
  t.same(paths['/'].post.requestBody.content['application/json'].schema, body)
})
