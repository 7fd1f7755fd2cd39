import { bean, starter, Type } from 'leaven'
import { controller, ErrorHandler, Upload } from 'leaven/web'
import t from 'tap'
import { checkerOf, documented, none } from './documented.js'

const Item = Type.Object({ name: Type.String() })
const plain = (plugin) => ({ starters: [starter({ name: 'plain', plugin })] })
const brief = ({ parameters }) =>
  parameters.map((it) => `${it.in} ${it.name}${it.required ? '' : '?'} ${it.schema.type}`)

t.test("an operation has the route's name and the controller's tag, unless it says", async (t) => {
  const own = { operationId: 'drop', tags: ['admin'], summary: 'Drops', deprecated: true }
  const { paths } = await documented(t, (route) => ({
    list: route.get('/items', { log: 'Lists the items' }, none),
    remove: route.delete('/items', { log: 'Removes', openapi: own }, none),
    probe: route.head('/probe', none),
    secret: route.get('/secret', { openapi: false }, none),
  }))
  t.has(paths['/items'].get, {
    operationId: 'shop.list',
    tags: ['shop'],
    summary: 'Lists the items',
  })
  t.has(paths['/items'].delete, own)
  t.same(
    Object.entries(paths)
      .map(([path, item]) => `${path} ${Object.keys(item)}`)
      .sort(),
    ['/items get,delete', '/probe head'],
  )
})

t.test('no two operations share an id', async (t) => {
  const routes = (route) => ({ list: route.get('/', none) })
  const components = [controller({ name: 'shop', path: '/v2', routes })]
  const { paths } = await documented(t, routes, { components })
  t.same([paths['/'].get.operationId, paths['/v2'].get.operationId], ['shop.list', 'shop.list_2'])
})

t.test('parameters come from the path and the schemas; a default makes one optional', async (t) => {
  const Page = Type.Object({ size: Type.Integer({ default: 20 }) }, { $id: 'Page' })
  const Filter = Type.Object({
    q: Type.String({ description: 'What to look for.' }),
    tag: Type.Optional(Type.Array(Type.String())),
  })
  const options = {
    params: Type.Object({ id: Type.Integer() }),
    query: Type.Intersect([Page, Filter]),
    headers: Type.Union([
      Type.Object({ 'x-a': Type.String() }),
      Type.Object({ 'x-b': Type.String() }),
    ]),
  }
  const { paths } = await documented(t, (route) => ({
    find: route.get('/:shelf/:id', options, none),
  }))
  const { get } = paths['/{shelf}/{id}']
  t.same(brief(get), [
    'path shelf string',
    'path id integer',
    'query size? integer',
    'query q string',
    'query tag? array',
    'header x-a? string',
    'header x-b? string',
  ])
  t.equal(get.parameters[3].description, 'What to look for.')
})

t.test('wildcards, patterns and optional parameters become templates', async (t) => {
  const { paths } = await documented(t, (route) => ({
    file: route.get('/files/*', none),
    year: route.get('/years/:year(^\\d+)', none),
    post: route.get(
      '/posts/:id?',
      { params: Type.Object({ id: Type.Optional(Type.Integer()) }) },
      none,
    ),
  }))
  t.same(Object.keys(paths), ['/files/{wildcard}', '/years/{year}', '/posts/{id}', '/posts'])
  t.same(brief(paths['/posts/{id}'].get), ['path id integer'])
})

t.test('a body is JSON, or a multipart form if it has a file', async (t) => {
  const { paths } = await documented(t, (route) => ({
    add: route.post('/items', { body: Item }, none),
    maybe: route.post('/maybe', { body: Type.Union([Item, Type.Null()]) }, none),
    upload: route.post('/photos', { body: Type.Object({ photos: Type.Array(Upload()) }) }, none),
  }))
  t.same(paths['/items'].post.requestBody, {
    required: true,
    content: { 'application/json': { schema: Item } },
  })
  t.equal(paths['/maybe'].post.requestBody.required, false)
  t.same(Object.keys(paths['/photos'].post.requestBody.content), ['multipart/form-data'])
})

t.test('a response has the status and the media type that the server sends', async (t) => {
  const { app, paths } = await documented(t, (route) => ({
    made: route.get('/made', { status: 201, response: Item }, () => ({ name: 'rye' })),
    text: route.get('/text', { response: Type.String() }, () => 'rye'),
    number: route.get('/number', { response: Type.Integer() }, () => 7),
    empty: route.get('/empty', { status: 204 }, none),
    free: route.get('/free', none),
    taken: route.get('/taken', { response: { 400: Item } }, none),
  }))
  for (const url of ['/made', '/text', '/number', '/empty']) {
    const { statusCode, headers } = await app.inject(url)
    const { content = {} } = paths[url].get.responses[statusCode]
    t.same(Object.keys(content), headers['content-type']?.split(';', 1) ?? [], url)
  }
  t.same(paths['/free'].get.responses[200].content, { '*/*': { schema: {} } })
  t.same(Object.keys(paths['/taken'].get.responses), ['200', '400', 'default'])
  t.same(paths['/taken'].get.responses[400].content, { 'application/json': { schema: Item } })
})

t.test('the errors of an operation are listed, and real ones fit their schema', async (t) => {
  const { app, document, paths } = await documented(t, (route) => ({
    add: route.post('/items', { body: Item }, none),
    fail: route.get('/fail', () => Promise.reject(new Error('burnt'))),
  }))
  const { responses } = paths['/items'].post
  t.same(Object.keys(responses), ['200', '400', '413', '415', 'default'])
  t.same(Object.keys(paths['/fail'].get.responses), ['200', 'default'])

  const post = (body, headers) => app.inject({ method: 'POST', url: '/items', body, headers })
  for (const [status, response] of [
    [400, await post({ name: null })],
    [413, await post({ name: 'a'.repeat(3_000_000) })],
    [415, await post('<a/>', { 'content-type': 'application/xml' })],
    [500, await app.inject('/fail')],
  ]) {
    t.equal(response.statusCode, status)
    const [type] = response.headers['content-type'].split(';')
    const fits = checkerOf(document, (responses[status] ?? responses.default).content[type].schema)
    t.ok(fits(response.json()))
    t.notOk(fits({ message: 'burnt' }))
  }
})

t.test('no problem document is promised where the application renders its errors', async (t) => {
  const own = bean({ provides: ErrorHandler, create: () => ({ render: ({ detail }) => detail }) })
  const routes = (route) => ({ list: route.get('/', none) })
  const { paths, schemas } = await documented(t, routes, { components: [own] })
  t.same(paths['/'].get.responses.default.content, { '*/*': { schema: {} } })
  t.same(schemas, {})
})

t.test('a plain Fastify route is listed if it has a schema, and does not hide', async (t) => {
  const { paths, schemas } = await documented(
    t,
    (route) => ({ own: route.post('/own', { body: { $ref: 'item#' } }, none) }),
    plain((fastify) => {
      fastify.addSchema({ ...Item, $id: 'item' })
      const schema = { tags: ['old'], body: { $ref: 'item#' }, security: [{ unknown: [] }] }
      fastify.route({ method: ['PUT', 'PATCH'], url: '/old/:id?', schema, handler: none })
      fastify.get('/bare', none)
      fastify.get('/hidden', { schema: { hide: true } }, none)
    }),
  )
  t.same(Object.keys(paths), ['/old/{id}', '/old', '/own'])
  t.has(paths['/old/{id}'], {
    put: { operationId: 'put.old.id', tags: ['old'], responses: { 400: {} } },
    patch: { operationId: 'patch.old.id' },
  })
  for (const { requestBody } of [paths['/old'].put, paths['/own'].post]) {
    t.same(requestBody.content['application/json'].schema, { $ref: '#/components/schemas/item' })
  }
  t.same(schemas.item, Item)
})
