import { starter, Type } from 'leaven'
import t from 'tap'
import { z } from 'zod'
import { LIBRARIES } from '../web/libraries.js'
import { checkerOf, documented, none } from './documented.js'

const json = ({ content }) => content['application/json'].schema
const { Valibot, ...withForms } = LIBRARIES

for (const [library, schemas] of Object.entries(withForms)) {
  t.test(`${library} is shown as JSON Schema`, async (t) => {
    const { id, search, count, user, row, photo, length } = schemas
    const { paths } = await documented(t, (route) => ({
      add: route.post(
        '/:id',
        { params: id, query: search, headers: count, body: user, response: row },
        none,
      ),
      upload: route.post('/photos', { body: photo, response: { 201: id } }, none),
      length: route.post('/length', { body: length }, none),
    }))
    const { parameters, requestBody, responses } = paths['/{id}'].post
    t.same(parameters.map((it) => `${it.in} ${it.name} ${it.schema.type} ${it.required}`).sort(), [
      'header X-Count number true',
      'path id number true',
      'query filter object false',
      'query page number false',
      'query tags array false',
    ])
    t.has(json(requestBody).properties.address, { properties: { city: { type: 'string' } } })
    t.has(json(responses[200]).properties, { id: { type: 'integer' }, at: { format: 'date-time' } })
    const upload = paths['/photos'].post
    t.equal(
      upload.requestBody.content['multipart/form-data'].schema.properties.file.format,
      'binary',
    )
    t.has(json(upload.responses[201]), { required: ['id'] })
    t.equal(json(paths['/length'].post.requestBody).properties.word.type, 'string')
  })
}

t.test('a schema without a JSON Schema form is left open', async (t) => {
  const plugin = (fastify) => {
    const schema = {
      body: Valibot.user,
      querystring: LIBRARIES.Zod.id,
      response: { 200: LIBRARIES.ArkType.id },
    }
    fastify.post('/plain', { schema }, none)
  }
  const { document, paths } = await documented(
    t,
    (route) => ({ add: route.post('/', { body: Valibot.user, query: Valibot.search }, none) }),
    { starters: [starter({ name: 'plain', plugin })] },
  )
  t.strictSame(json(paths['/'].post.requestBody), {})
  t.has(paths['/plain'].post.parameters, [{ name: 'id', in: 'query' }])
  t.has(json(paths['/plain'].post.responses[200]), { required: ['id'] })
  t.notMatch(JSON.stringify(document), /~standard|"entries"|"expects"|"def"/)
})

t.test('recursive and named schemas keep their references', async (t) => {
  const Owner = z.object({ name: z.string() }).meta({ id: 'Owner' })
  const Tree = z.object({
    owner: Owner,
    get kids() {
      return z.array(Tree)
    },
  })
  const { document, paths } = await documented(t, (route) => ({
    add: route.post('/', { body: Tree, query: Owner, response: z.array(Tree) }, none),
  }))
  const { requestBody, responses, parameters } = paths['/'].post
  const tree = (name) => ({ owner: { name: 'Ada' }, kids: [{ owner: { name }, kids: [] }] })
  t.same(
    [tree('Bob'), tree(1)].map((it) => checkerOf(document, json(requestBody))(it)),
    [true, false],
  )
  t.same(
    [[tree('Bob')], [tree(1)]].map((it) => checkerOf(document, json(responses[200]))(it)),
    [true, false],
  )
  t.has(parameters, [{ name: 'name' }])
})

t.test("Fastify's schema option is shown, and route.all under each method", async (t) => {
  const Id = Type.Object({ id: Type.Integer() })
  const csv = { description: 'Rows', content: { 'text/csv': { schema: Type.String() } } }
  const { paths } = await documented(t, (route) => ({
    add: route.post('/', { schema: { summary: 'Adds', body: Id, response: { 200: csv } } }, none),
    hidden: route.get('/hidden', { schema: { hide: true } }, none),
    socket: route.get('/socket', { websocket: true }, none),
    any: route.all('/any', { body: Id }, none),
  }))
  t.same(Object.keys(paths).sort(), ['/', '/any'])
  t.has(paths['/'].post, { summary: 'Adds', responses: { 200: csv } })
  t.has(json(paths['/'].post.requestBody), { required: ['id'] })
  t.same(
    [paths['/any'].get.requestBody, json(paths['/any'].put.requestBody).type],
    [undefined, 'object'],
  )
})
