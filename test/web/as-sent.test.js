import { starter, Type } from 'leaven'
import t from 'tap'
import { post, serve } from './serve.js'
import { judges, receiver } from './verdicts.js'

const PATCH = { method: 'PATCH' }
const status = Type.String({ default: 'draft' })
const Changes = Type.Partial(Type.Object({ title: Type.String(), status }))
const Id = Type.Object({ id: Type.Integer() })

t.test('a PATCH gets no default for an optional field, at any depth', async (t) => {
  const body = Type.Partial(
    Type.Object({
      status,
      nested: Changes,
      list: Type.Array(Changes),
      named: Type.Ref('Changes'),
      both: Type.Intersect([Changes, Id]),
      byName: Type.Record(Type.String(), Changes),
      pair: { type: 'array', items: [status, status], minItems: 1 },
    }),
  )
  const value = {
    nested: {},
    list: [{}],
    named: {},
    both: { id: 1 },
    byName: { a: {} },
    pair: ['a'],
  }
  await judges(t, body, [{}, value], [], { ...PATCH, shared: [{ ...Changes, $id: 'Changes' }] })
})

t.test('a required field of a PATCH keeps its default, wherever it is required', async (t) => {
  const body = Type.Object({
    status,
    here: { $ref: 'Changes', required: ['status'] },
    beside: Type.Intersect([Changes, { required: ['status'] }]),
    not: Type.Ref('Changes'),
  })
  const send = await receiver(t, body, { ...PATCH, shared: [{ ...Changes, $id: 'Changes' }] })
  const draft = { status: 'draft' }
  t.strictSame(await send({ here: {}, beside: {}, not: {} }), {
    ...draft,
    here: draft,
    beside: draft,
    not: {},
  })
})

t.test('other methods and queries keep the defaults of the same schema', async (t) => {
  const echo = ({ body, query }) => [body, query]
  const schema = { body: Changes, querystring: Changes }
  const plugin = (fastify) =>
    void fastify.route({ method: ['PUT', 'PATCH'], url: '/both', schema, handler: echo })
  const options = { body: Changes, query: Changes }
  const app = await serve(
    t,
    (route) => ({ add: route.post('/', options, echo), change: route.patch('/', options, echo) }),
    { starters: [starter({ name: 'both', plugin })] },
  )
  const send = async (method, url) => (await app.inject({ method, url, body: {} })).json()
  const draft = { status: 'draft' }
  t.strictSame(await send('POST', '/'), [draft, draft])
  t.strictSame(await send('PATCH', '/'), [{}, draft])
  t.strictSame(await send('PUT', '/both'), [draft, draft])
  t.strictSame(await send('PATCH', '/both'), [{}, draft])
})

t.test('a value that fits only with its undeclared fields is refused', async (t) => {
  const titled = (more) => Type.Partial(Type.Object({ title: Type.String() }), more)
  const send = await receiver(t, Type.Object({ post: titled({ minProperties: 1 }) }))
  t.equal(
    await send({ post: { titel: 'x' } }),
    'body post: must NOT have fewer than 1 properties (without undeclared fields)',
  )
  const twins = [1, 2].map((x) => ({ id: 1, x }))
  await judges(t, Type.Array(Id, { uniqueItems: true }), [[{ id: 1 }, { id: 2 }]], [twins])
  for (const body of [
    titled({ not: { maxProperties: 0 } }),
    titled({ const: { x: 1 } }),
    titled({ enum: [{ x: 1 }] }),
    titled({ oneOf: [{ maxProperties: 1 }, { maxProperties: 0 }] }),
    Type.Refine(titled(), (it) => Object.keys(it).length > 0),
  ]) {
    await judges(t, body, [], [{ x: 1 }])
  }
})

t.test('a default neither makes up for an empty body nor breaks a limit', async (t) => {
  await judges(t, { ...Changes, minProperties: 1 }, [{ status: 'a' }], [{}])
  await judges(t, { ...Changes, not: { required: ['title', 'status'] } }, [], [{ title: 'a' }])
  const short = { properties: { status: { maxLength: 1 } } }
  await judges(t, Type.Intersect([short, Changes]), [{ status: 'a' }], [{}])
  await judges(t, Type.Array(Changes, { uniqueItems: true }), [], [[{}, { status: 'draft' }]])
})

t.test('the fields that a dependency names reach the handler with it', async (t) => {
  const card = (dependency) => ({
    type: 'object',
    properties: { card: Type.String() },
    dependencies: { card: dependency },
  })
  for (const dependency of [['cvc'], Type.Object({ cvc: Type.String() })]) {
    const send = await receiver(t, card(dependency))
    t.strictSame(await send({ card: 'a', cvc: '1', x: 1 }), { card: 'a', cvc: '1' })
    t.strictSame(await send({ cvc: { unchecked: true } }), {})
    t.match(await send({ card: 'a' }), /^body cvc: /)
  }
  const body = card(Type.Object({ cvc: Type.Integer() }))
  const app = await serve(t, (route) => ({ pay: route.post('/', { body }, ({ body }) => body) }))
  const paid = await post(app, 'card=a&cvc=1', 'application/x-www-form-urlencoded')
  t.strictSame(paid.json(), { card: 'a', cvc: 1 })
})

t.test('and so do those that `contains` or `if` look at', async (t) => {
  const contains = Type.Object({ main: Type.Literal(true) })
  const send = await receiver(t, Type.Array(Id, { contains }))
  const [main, other] = [{ id: 1, main: true }, { id: 2 }]
  t.strictSame(
    await send([
      { ...main, x: 1 },
      { ...other, main: 'no' },
    ]),
    [main, other],
  )
  t.equal(await send([other]), 'body : must contain at least 1 valid item(s)')

  const condition = JSON.parse(
    '{"if":{"properties":{"kind":{"const":"a"}}},"then":{"required":["a"]}}',
  )
  await judges(t, { ...Id, ...condition }, [{ id: 1, kind: 'b' }], [{ id: 1, kind: 'a' }])
})

t.test('a condition does not close a free-form object', (t) =>
  judges(t, { dependencies: { a: Id } }, [{ a: 1, id: 2, b: 3 }], [{ a: 1 }]),
)

t.test('an ordinary schema is checked once', async (t) => {
  let checks = 0
  const name = Type.Refine(Type.String(), () => ++checks > 0)
  const tags = Type.Array(Type.String(), { uniqueItems: true })
  const size = { oneOf: [Type.Integer(), Type.Null()] }
  const send = await receiver(t, Type.Object({ name, status, tags, size }))
  await send({ name: 'a', tags: [], size: 1, x: 1 })
  t.equal(checks, 1)
})

t.test('a refinement meets the defaults, also beside `minProperties`', async (t) => {
  const fields = { from: Type.Optional(Type.Integer({ default: 0 })), to: Type.Integer() }
  const body = Type.Refine(Type.Object(fields, { minProperties: 1 }), (it) => it.from <= it.to)
  const send = await receiver(t, body)
  t.strictSame(await send({ to: 3 }), { from: 0, to: 3 })
})

t.test('a fault of a PATCH speaks of no defaults if it gets none', async (t) => {
  const send = await receiver(t, { ...Changes, minProperties: 1 }, PATCH)
  t.match(await send({ titel: 'x' }), /properties \(without undeclared fields\)$/)
})

t.test('a value gets no default from a branch that it does not belong to', async (t) => {
  const branch = (kind, Settings, next) =>
    Type.Intersect([
      Settings,
      Type.Object({ list: Type.Array(Settings), next: Type.Optional(Type.Ref(next)) }),
      Type.Object({ kind: Type.Literal(kind) }),
    ])
  for (const next of ['Item', 'Id']) {
    const Post = branch('post', Type.Object({ status }), next)
    const Page = branch('page', Changes, next)
    const Item = Type.Union([Type.Ref('Post'), Type.Ref('Page')])
    const body = Type.Cyclic({ Item, Post, Page, Id }, 'Item')
    const send = await receiver(t, body, PATCH)
    t.strictSame(await send({ kind: 'page', list: [{}] }), { kind: 'page', list: [{}] })
    const draft = { status: 'draft' }
    t.strictSame(await send({ kind: 'post', list: [{}] }), {
      ...draft,
      kind: 'post',
      list: [draft],
    })
  }
})
