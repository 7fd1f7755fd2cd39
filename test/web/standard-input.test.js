import { fastify } from 'fastify'
import { bean, leavenPlugin, starter, Type } from 'leaven'
import { ErrorHandler, HttpError } from 'leaven/web'
import t from 'tap'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { failureOf } from '../support/app.js'
import { folder } from '../support/folders.js'
import { LIBRARIES } from './libraries.js'
import { faults, post, serve, shop } from './serve.js'

const echo = ({ body }) => ({ body })
const fields = (response) => response.json().errors.map((it) => `${it.in} ${it.field}`)
const withBody = (t, body, options) =>
  serve(t, (route) => ({ add: route.post('/', { body }, echo) }), options)

for (const [library, schemas] of Object.entries(LIBRARIES)) {
  t.test(library, async (t) => {
    const app = await serve(t, (route) => ({
      add: route.post('/', { body: schemas.user }, echo),
      length: route.post('/length', { body: schemas.length }, echo),
      strict: route.post('/strict', { body: schemas.strict }, echo),
      login: route.post('/login', { body: schemas.password }, echo),
      change: route.patch('/', { body: schemas.patch }, echo),
      upload: route.post('/photos', { body: schemas.photo }, async ({ body }) => ({
        ...body,
        file: await body.file.text(),
      })),
      find: route.post(
        '/:id',
        { params: schemas.id, query: schemas.search, headers: schemas.count },
        ({ params, query, headers }) => ({ params, query, count: headers['x-count'], headers }),
      ),
    }))
    const find = (url, headers = { 'X-Count': '3', 'X-Other': 'stays' }) =>
      app.inject({ method: 'POST', url, headers })

    t.test("the handler gets the validator's output, without undeclared fields", async (t) => {
      const user = { name: 'Ada', address: { city: 'London' } }
      const sent = { name: 'Ada', isAdmin: true, address: { city: 'London', verified: true } }
      t.strictSame((await post(app, sent)).json(), { body: user })
      const length = await post(app, { word: 'rye' }, undefined, '/length')
      t.strictSame(length.json(), { body: { word: 3 } })
    })

    t.test('text is converted, brackets are read, and undeclared headers stay', async (t) => {
      const { headers, ...got } = (await find('/7?tags=a&filter[open]=false&utm=x')).json()
      const query = { page: 1, tags: ['a'], filter: { open: false } }
      t.strictSame(got, { params: { id: 7 }, query, count: 3 })
      t.equal(headers['x-other'], 'stays')
      t.same((await find('/7?tags[]=a&tags[]=b')).json().query.tags, ['a', 'b'])
      t.same(fields(await find('/7?tags[]=a&tags[x]=b')), ['query tags'])
    })

    t.test('JSON is not converted', async (t) => {
      t.same(fields(await post(app, { id: '1' }, undefined, '/strict')), ['body id'])
    })

    t.test('a fault is the usual problem, with the fields of every part', async (t) => {
      const response = await post(app, { name: {}, address: {} })
      t.has(response.json(), { status: 400, title: 'Bad Request', instance: '/' })
      t.match(response.headers['content-type'], 'application/problem+json')
      t.same(fields(response).sort(), ['body address.city', 'body name'])
      t.ok(faults(response).includes('body address.city: is required'))
      t.same(fields(await find('/x?page=y', {})), ['path id', 'query page', 'header x-count'])
      t.same(faults(await post(app, '')), ['body : is required'])
      const surplus = await post(app, { id: 1, role: 'admin' }, undefined, '/strict')
      t.same(faults(surplus), ['body role: is not allowed'])
    })

    t.test('a refused value is not repeated', async (t) => {
      const response = await post(app, { password: 'swordfish' }, undefined, '/login')
      t.same(fields(response), ['body password'])
      t.notMatch(response.body, 'swordfish')
    })

    t.test('a partial object in a PATCH gets no default', async (t) => {
      const patch = async (payload) =>
        (await app.inject({ method: 'PATCH', url: '/', payload })).json().body
      t.strictSame(await patch({ title: 'New' }), { title: 'New' })
      t.strictSame(await patch({ status: 'draft' }), { status: 'draft' })
    })

    t.test('a form may hold a file, and JSON beside it', async (t) => {
      const payload = new FormData()
      payload.set('year', '2020')
      payload.set('meta', new Blob(['{"title":"Rye","x":1}'], { type: 'application/json' }))
      payload.set('file', new File(['bytes'], 'a.txt'))
      const response = await app.inject({ method: 'POST', url: '/photos', payload })
      t.strictSame(response.json(), { year: 2020, meta: { title: 'Rye' }, file: 'bytes' })
    })
  })
}

const Free = z.object({
  name: z.string().refine(async (name) => {
    if (name === 'crash') throw new Error('The database is away')
    if (name === 'locked') throw new HttpError(423)
    return name !== 'taken'
  }, 'is taken'),
})

t.test('an asynchronous validator is awaited, and what it throws is no 400', async (t) => {
  const app = await withBody(t, Free)
  t.same((await post(app, { name: 'Ada', x: 1 })).json(), { body: { name: 'Ada' } })
  t.same(faults(await post(app, { name: 'taken' })), ['body name: is taken'])
  t.equal((await post(app, { name: 'crash' })).statusCode, 500)
  t.equal((await post(app, { name: 'locked' })).statusCode, 423)
})

t.test("an application's own message is kept, also for a missing field", async (t) => {
  const app = await withBody(t, z.object({ name: z.string({ error: 'Say who you are' }) }))
  t.equal((await post(app, {})).json().detail, 'The request is not valid: name: Say who you are')
})

t.test('a body may be optional, or nullable', async (t) => {
  const Id = z.object({ id: z.number() })
  t.strictSame((await post(await withBody(t, Id.optional()), '')).json(), {})
  t.strictSame((await post(await withBody(t, Id.nullable()), '')).json(), { body: null })
})

t.test('libraries mix in one route, and every part is reported', async (t) => {
  const options = {
    params: Type.Object({ id: Type.Integer() }),
    body: z.object({ name: z.string() }),
    query: Type.Object({ page: Type.Integer() }),
  }
  const app = await serve(t, (route) => ({ add: route.post('/:id', options, echo) }))
  t.same(fields(await post(app, {}, undefined, '/x')), ['path id', 'body name', 'query page'])
  t.same(fields(await post(app, { name: 'a' }, undefined, '/1')), ['query page'])
})

t.test("Zod's own conversions get the text as it was sent", async (t) => {
  const query = z.object({
    ids: z.preprocess((text) => text.split(','), z.array(z.coerce.number())),
    on: z.stringbool(),
    since: z.coerce.date(),
    big: z.coerce.bigint(),
  })
  let got
  const app = await serve(t, (route) => ({
    find: route.get('/', { query }, (request) => void (got = request.query)),
  }))
  await app.inject('/?ids=1,2&on=yes&since=2020-01-02&big=9007199254740993')
  t.strictSame(got, { ids: [1, 2], on: true, since: new Date('2020-01-02'), big: 2n ** 53n + 1n })
})

t.test('in a PATCH, Zod keeps only the defaults of fields that are not optional', async (t) => {
  const Line = z.object({ id: z.number(), count: z.number().default(1) }).partial()
  const body = z.object({
    notify: z.boolean().default(true),
    lines: z.array(Line),
    slug: z.string().default('A').transform(String).optional(),
    kind: z.string().prefault('plain').optional(),
  })
  const app = await serve(t, (route) => ({ any: route.all('/', { body }, echo) }))
  const send = async (method) =>
    (await app.inject({ method, url: '/', payload: { lines: [{ id: 1 }] } })).json().body
  t.strictSame(await send('PATCH'), { notify: true, lines: [{ id: 1 }] })
  t.has(await send('PUT'), { notify: true, lines: [{ id: 1, count: 1 }], slug: 'A' })
})

t.test('a library without a JSON Schema form gets headers in any case, and brackets', async (t) => {
  const options = {
    headers: mini.object({ 'X-Key': mini.string() }),
    query: mini.object({ ids: mini.array(mini.string()), 'page[size]': mini.string() }),
  }
  const app = await serve(t, (route) => ({
    find: route.get('/', options, ({ headers, query }) => [headers['x-key'], query]),
  }))
  const response = await app.inject({ url: '/?ids[]=1&page[size]=5', headers: { 'x-key': 'k' } })
  t.same(response.json(), ['k', { ids: ['1'], 'page[size]': '5' }])
})

t.test("an ErrorHandler sees Fastify's usual validation error", async (t) => {
  const map = (error) => new HttpError(409, `${error.validationContext} ${error.validation.length}`)
  const components = [bean({ provides: ErrorHandler, create: () => ({ map }) })]
  t.equal((await post(await withBody(t, Free, { components }), {})).json().detail, 'body 1')
})

t.test('a Standard Schema inside a JSON Schema stops start-up', async (t) => {
  for (const { id } of Object.values(LIBRARIES)) {
    const routes = (route) => ({ add: route.post('/many', { body: Type.Array(id) }, echo) })
    t.match(await failureOf(t, shop(routes)), { code: 'LEAVEN_ROUTE_INVALID', message: '/many' })
  }
})

t.test('what z.toJSONSchema returns is JSON Schema', async (t) => {
  for (const target of ['draft-2020-12', 'openapi-3.0']) {
    const app = await withBody(
      t,
      Type.Array(z.toJSONSchema(z.object({ id: z.number() }), { target })),
    )
    t.same(faults(await post(app, [{ id: 'x' }])), ['body [0].id: must be number'])
  }
})

t.test('a plain Fastify route takes one too, unless it is asynchronous', async (t) => {
  const plugin = (scope) => {
    scope.post('/', { schema: { body: LIBRARIES.ArkType.id } }, echo)
    scope.post('/async', { schema: { body: Free } }, echo)
  }
  const app = await serve(t, () => ({}), { starters: [starter({ name: 'plain', plugin })] })
  t.same((await post(app, { id: 1, x: 1 })).json(), { body: { id: 1 } })
  t.same(fields(await post(app, {})), ['body id'])
  t.equal((await post(app, { name: 'taken' }, undefined, '/async')).statusCode, 500)
  t.match(app.logs.at(-1).err.message, 'is asynchronous')
})

t.test("a plugin's own validator compiler still gets the schema", async (t) => {
  const plugin = (scope) => {
    scope.setValidatorCompiler(({ schema }) => () => ({ value: schema === Free }))
  }
  const app = await withBody(t, Free, { starters: [starter({ name: 'provider', plugin })] })
  t.same((await post(app, {})).json(), { body: true })
})

t.test('it works inside a host', async (t) => {
  const host = fastify()
  t.teardown(() => host.close())
  const routes = (route) => ({
    add: route.post('/', { body: Free }, ({ body }) => ({ ...body, id: 1n })),
  })
  await host.register(leavenPlugin, {
    root: folder(t),
    ...shop(routes),
    properties: { 'logging.level.root': 'off' },
  })
  t.same((await post(host, { name: 'Ada' })).json(), { name: 'Ada', id: 1 })
  t.same(faults(await post(host, { name: 'taken' })), ['body name: is taken'])
})

t.test('an asynchronous check runs once for a request', async (t) => {
  let calls = 0
  await post(
    await withBody(
      t,
      z.object({}).refine(async () => ++calls),
    ),
    {},
  )
  t.equal(calls, 1)
})
