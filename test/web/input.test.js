import Fastify from 'fastify'
import { bean, leavenPlugin, ServerOptions, starter, Type } from 'leaven'
import t from 'tap'
import { failureOf } from '../support/app.js'
import { folder } from '../support/folders.js'
import { faults, post, serve, shop } from './serve.js'

const echoing = (body) => (route) => ({ echo: route.post('/', { body }, ({ body }) => ({ body })) })
const echo = (t, body, options) => serve(t, echoing(body), options)
const received = async (app, value) => (await post(app, JSON.stringify(value))).json().body

t.test('path, query and header values are converted from text', async (t) => {
  const options = {
    params: Type.Object({ id: Type.Integer() }),
    query: Type.Object({
      tag: Type.Array(Type.String()),
      size: Type.Array(Type.Number()),
      open: Type.Boolean(),
      zip: Type.String(),
      level: Type.Union([Type.Literal(1), Type.Literal('max')]),
      page: Type.Integer({ default: 1 }),
    }),
    headers: Type.Object({ 'X-Count': Type.Integer(), 'x-ids': Type.Array(Type.Integer()) }),
  }
  const app = await serve(t, (route) => ({
    find: route.get('/:id', options, ({ params, query, headers }) => ({ params, query, headers })),
  }))
  const response = await app.inject({
    url: '/7?tag=a&size=1.5&size=2&open=false&zip=007&level=1&surplus=x',
    headers: { 'x-count': '3', 'x-ids': '4, 5', 'x-other': 'kept' },
  })
  const { params, query, headers } = response.json()
  t.strictSame(params, { id: 7 })
  t.strictSame(query, { tag: ['a'], size: [1.5, 2], open: false, zip: '007', level: 1, page: 1 })
  t.hasStrict(headers, { 'x-count': 3, 'x-ids': [4, 5], 'x-other': 'kept' })
})

t.test('text that only JavaScript would take for an integer is refused', async (t) => {
  const query = Type.Object({ n: Type.Integer() })
  const app = await serve(t, (route) => ({ n: route.get('/', { query }, () => 'taken') }))
  for (const n of ['', '%20', '0x10', '1.5', 'Infinity', '1e999', '9007199254740993', '1&n=2']) {
    t.strictSame(faults(await app.inject(`/?n=${n}`)), ['query n: must be integer'], n)
  }
})

t.test('a JSON body is never coerced', async (t) => {
  const app = await echo(t, Type.Object({ name: Type.String(), age: Type.Number() }))
  for (const [name, age] of [
    [null, null],
    [true, true],
    [['x'], [1]],
    [1, '1'],
  ]) {
    t.strictSame(faults(await post(app, JSON.stringify({ name, age }))), [
      'body name: must be string',
      'body age: must be number',
    ])
  }
})

t.test('every bad field is named, in every part of the request', async (t) => {
  const options = {
    params: Type.Object({ id: Type.Integer() }),
    query: Type.Object({ color: Type.Union([Type.Literal('red'), Type.Literal('blue')]) }),
    headers: Type.Object({ 'x-key': Type.String() }),
    body: Type.Object({
      address: Type.Object({ city: Type.String() }, { additionalProperties: false }),
      mails: Type.Array(Type.String({ format: 'email' })),
      size: Type.Enum(['s', 'm']),
      even: Type.Refine(
        Type.Integer(),
        (n) => n % 2 === 0,
        () => 'must be even',
      ),
    }),
  }
  const app = await serve(t, (route) => ({ save: route.post('/:id', options, () => 'saved') }))
  const body = { address: { town: 'x' }, mails: ['a@b.example', 'c'], size: 'xl', even: 3 }
  const response = await post(app, JSON.stringify(body), undefined, '/one?color=green')
  t.equal(response.statusCode, 400)
  t.strictSame(faults(response), [
    'path id: must be integer',
    'body address.city: is required',
    'body address.town: is not allowed',
    'body mails[1]: must match format "email"',
    'body size: must be one of "s", "m"',
    'body even: must be even',
    'query color: must be "red", or must be "blue"',
    'header x-key: is required',
  ])
})

t.test('a huge bad body gets its first fault, and a long list of faults is cut', async (t) => {
  const app = await echo(t, Type.Array(Type.String()))
  t.equal(faults(await post(app, JSON.stringify(Array(200_000).fill(1)))).length, 1)
  t.equal(faults(await post(app, JSON.stringify(Array(500).fill(1)))).length, 100)
})

t.test('undeclared fields never reach the handler, whatever the shape of the schema', async (t) => {
  const named = Type.Object({ name: Type.String() })
  const cat = Type.Object({ kind: Type.Literal('cat'), lives: Type.Integer() })
  const dog = Type.Object({ kind: Type.Literal('dog'), tricks: Type.Array(named) })
  const tree = Type.Cyclic({ Tree: Type.Object({ kids: Type.Array(Type.Ref('Tree')) }) }, 'Tree')
  const app = await echo(
    t,
    Type.Object({
      pets: Type.Array(Type.Union([cat, dog, Type.Null()])),
      both: Type.Intersect([named, Type.Object({ age: Type.Integer() })]),
      byId: Type.Record(Type.String(), named),
      pair: Type.Tuple([named, cat]),
      tree,
      forest: Type.Array(tree),
    }),
  )
  const value = (more) => ({
    pets: [
      { kind: 'cat', lives: 9, ...(more && { tricks: 'unchecked' }) },
      { kind: 'dog', tricks: [{ name: 'sit', ...more }], ...(more && { lives: -1 }) },
      null,
    ],
    both: { name: 'Ada', age: 36, ...more },
    byId: { a: { name: 'A', ...more } },
    pair: [
      { name: 'B', ...more },
      { kind: 'cat', lives: 1, ...more },
    ],
    tree: { kids: [{ kids: [], ...more }], ...more },
    forest: [{ kids: [], ...more }],
    ...more,
  })
  t.strictSame(await received(app, value({ admin: true })), value())
})

t.test('a free-form object reaches the handler whole', async (t) => {
  const open = Type.Object({ a: Type.Integer() }, { additionalProperties: true })
  const record = Type.Record(Type.String(), Type.Unknown())
  const app = await echo(t, Type.Object({ open, record, empty: Type.Object({}), any: Type.Any() }))
  const free = { a: 1, b: { c: [{ d: null }] } }
  const value = { open: free, record: free, empty: free, any: free }
  t.strictSame(await received(app, value), value)
})

t.test('a field may have the name of a method of every object', async (t) => {
  const app = await echo(
    t,
    Type.Object({ toString: Type.Optional(Type.String()), format: Type.String() }),
  )
  t.strictSame(await received(app, { format: 'a4' }), { format: 'a4' })
})

t.test('a JSON content type without a body is fine only where none is taken', async (t) => {
  const app = await serve(t, (route) => ({
    ...echoing(Type.Object({}))(route),
    remove: route.delete('/', { status: 204 }, () => {}),
  }))
  const headers = { 'content-type': 'application/json' }
  t.equal((await app.inject({ method: 'DELETE', url: '/', headers })).statusCode, 204)
  t.strictSame(faults(await post(app, '')), ['body : is required'])
})

t.test('hostile JSON is refused with its reason', async (t) => {
  const app = await echo(t, Type.Any())
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth)
  for (const [body, status, detail] of [
    ['{"a":', 400, /not valid JSON/],
    [nested(129), 400, /more than 128 levels/],
    [nested(400_000), 400, /more than 128 levels/],
    ['{"a":[{"__proto__":{"admin":true}}]}', 400, /__proto__/],
    ['{"\\u005f_pr\\u006Fto__":1}', 400, /__proto__/],
    ['{"constructor":{"prototype":{}}}', 400, /constructor\.prototype/],
    [`"${'x'.repeat(1024 * 1024)}"`, 413, /larger than 1048576 bytes/],
  ]) {
    t.match((await post(app, body)).json(), { status, detail })
  }
  const harmless = { text: `\\"${'['.repeat(300)}__proto__`, deep: JSON.parse(nested(127)) }
  t.strictSame(await received(app, harmless), harmless)
})

t.test('text is decoded exactly, or refused with 415', async (t) => {
  const app = await echo(t, Type.Any())
  const json = '"Zoë"'
  const utf16 = Buffer.from(`\uFEFF${json}`, 'utf16le')
  for (const [bytes, type] of [
    [Buffer.from(json), 'application/merge-patch+json'],
    [Buffer.from(`\uFEFF${json}`), 'application/json'],
    [utf16, 'application/json'],
    [Buffer.from(utf16).swap16(), 'application/json; charset=utf-16'],
    [Buffer.from(json, 'utf16le'), 'application/json; charset=UTF-16LE'],
    [Buffer.from('Zoë', 'latin1'), 'text/plain; charset="ISO-8859-1"'],
  ]) {
    t.equal((await post(app, bytes, type)).json().body, 'Zoë', type)
  }
  for (const [bytes, type] of [
    [Buffer.from(json, 'latin1'), 'application/json'],
    [Buffer.from([0x80]), 'text/plain; charset=iso-8859-1'],
    [Buffer.from(json), 'application/json; charset=koi8-r'],
    [Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), 'text/plain'],
    [Buffer.from('<a/>'), 'application/xml'],
  ]) {
    t.equal((await post(app, bytes, type)).statusCode, 415, type)
  }
})

t.test('a form is converted like a query, and a broken one is refused', async (t) => {
  const body = Type.Object({ name: Type.String(), ages: Type.Array(Type.Integer()) })
  const app = await echo(t, body)
  const form = async (text, more = '') =>
    (await post(app, text, `application/x-www-form-urlencoded${more}`)).json()
  t.strictSame((await form('name=Zo%C3%AB+=%2B&ages=3&x=1')).body, { name: 'Zoë =+', ages: [3] })
  t.equal((await form('name=Zo%EB&ages=1&ages=2', '; charset=iso-8859-1')).body.name, 'Zoë')
  t.equal((await form('name=Zo%EB&ages=1')).status, 415)
  t.match(await form('name=100%&ages=1'), { status: 400, detail: /percent-encoding/ })
  t.match(await form('__proto__=x'), { status: 400, detail: /__proto__/ })
  t.equal((await form('a&'.repeat(20_000))).status, 413)
})

t.test('a schema that would check nothing stops start-up', async (t) => {
  for (const [schema, message] of [
    [Type.String({ minLenght: 1 }), /unknown keyword: "minLenght"/],
    [Type.String({ format: 'e-mail' }), /unknown format "e-mail"/],
    [Type.Ref('Nowhere'), /'Nowhere' leads nowhere/],
    [Type.Object({}, { $async: true }), /\$async/],
  ]) {
    t.match(await failureOf(t, shop(echoing(schema))), { code: 'LEAVEN_ROUTE_INVALID', message })
  }
})

t.test("a plugin's shared schemas, parsers and Ajv formats are used", async (t) => {
  const plugin = (fastify) => {
    fastify.addSchema({ $id: 'Item', ...Type.Object({ sku: Type.String({ format: 'sku' }) }) })
    fastify.addContentTypeParser('text/plain', { parseAs: 'string' }, async (_, sku) => ({ sku }))
  }
  const ajv = { customOptions: { formats: { sku: /^[A-Z]\d$/ } } }
  const app = await echo(t, Type.Ref('Item'), {
    starters: [starter({ name: 'items', plugin })],
    components: [bean({ provides: ServerOptions, create: () => ({ ajv }) })],
  })
  t.strictSame(await received(app, { sku: 'A1', price: 0 }), { sku: 'A1' })
  t.strictSame(faults(await post(app, 'a', 'text/plain')), ['body sku: must match format "sku"'])
})

t.test(
  "under leavenPlugin, Leaven's routes are strict and the host's are as they were",
  async (t) => {
    const body = Type.Object({ age: Type.Integer() })
    const host = Fastify()
    t.teardown(() => host.close())
    host.post('/before', { schema: { body } }, ({ body }) => body)
    const options = { root: folder(t), env: {}, logDestination: { write() {} } }
    await host.register(leavenPlugin, shop(echoing(body), options))
    host.post('/after', { schema: { body } }, ({ body }) => body)

    t.strictSame(faults(await post(host, '{"age":"1"}')), ['body age: must be integer'])
    t.strictSame(await received(host, { age: 1, admin: true }), { age: 1 })
    for (const url of ['/before', '/after']) {
      t.strictSame((await post(host, '{"age":"1","b":2}', undefined, url)).json(), { age: 1, b: 2 })
    }
  },
)

t.test('a JSON integer that cannot be held exactly is refused', async (t) => {
  const body = Type.Object({ id: Type.Integer() })
  const app = await serve(t, (route) => ({ add: route.post('/', { body }, ({ body }) => body) }))
  t.equal((await post(app, '{"id":9007199254740991}')).body, '{"id":9007199254740991}')
  t.equal((await post(app, '{"id":9007199254740993}')).statusCode, 400)
  t.equal((await post(app, '{"id":-9007199254740993}')).statusCode, 400)
})

t.test('a record keeps a key that has a line break', async (t) => {
  const body = Type.Record(Type.String(), Type.Integer())
  const app = await serve(t, (route) => ({
    add: route.post('/', { body, response: body }, ({ body }) => body),
  }))
  t.strictSame((await post(app, { 'a\nb': 1 })).json(), { 'a\nb': 1 })
})
