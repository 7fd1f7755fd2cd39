import { starter, Type } from 'leaven'
import t from 'tap'
import { documented, none } from './documented.js'

const bodyOf = (operation) => operation.requestBody.content['application/json'].schema
const component = (name) => ({ $ref: `#/components/schemas/${name}` })
const text = { type: 'string' }
const status = { ...text, default: 'draft' }
const object = (properties, more) => ({ type: 'object', properties, ...more })

t.test('a PATCH shows the defaults of required fields only, at any depth', async (t) => {
  const changes = object({ status })
  const pair = { type: 'array', items: [status, status], minItems: 1 }
  const body = object(
    { kept: status, status, list: Type.Array(changes), pair },
    { required: ['kept'] },
  )
  const plugin = (fastify) => void fastify.patch('/plain', { schema: { body: changes } }, none)
  const { paths } = await documented(
    t,
    (route) => ({
      put: route.put('/', { body: changes }, none),
      patch: route.patch('/', { body, query: changes }, none),
    }),
    { starters: [starter({ name: 'plain', plugin })] },
  )
  t.strictSame(bodyOf(paths['/'].patch).properties, {
    kept: status,
    status: text,
    list: { type: 'array', items: object({ status: text }) },
    pair: { type: 'array', prefixItems: [status, text], items: true, minItems: 1 },
  })
  t.strictSame(bodyOf(paths['/plain'].patch), object({ status: text }))
  t.strictSame(bodyOf(paths['/'].put), changes)
  t.strictSame(paths['/'].patch.parameters[0].schema, status)
})

t.test('a component with such defaults has a twin for PATCH', async (t) => {
  const body = object(
    {
      status: { ...status, $id: 'Status' },
      author: object({ name: text }, { $id: 'Author' }),
      parent: Type.Ref('Post'),
    },
    { $id: 'Post' },
  )
  const { paths, schemas } = await documented(t, (route) => ({
    patch: route.patch('/', { body }, none),
    put: route.put('/', { body }, none),
  }))
  t.strictSame(bodyOf(paths['/'].put), component('Post'))
  t.strictSame(bodyOf(paths['/'].patch), component('Post.patch'))
  t.strictSame(schemas['Post.patch'].properties, {
    status: component('Status.patch'),
    author: component('Author'),
    parent: component('Post.patch'),
  })
  t.strictSame([schemas.Status, schemas['Status.patch']], [status, text])
})
