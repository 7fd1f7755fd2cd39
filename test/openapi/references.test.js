import { starter, Type } from 'leaven'
import t from 'tap'
import { REFERRING, SHARED } from '../web/references.js'
import { checkerOf, documented, none } from './documented.js'

const bodyOf = (item) => item.post.requestBody.content['application/json'].schema

function danglingIn(document) {
  const refs = []
  JSON.stringify(
    document,
    (key, it) => (key === '$ref' && typeof it === 'string' && refs.push(it), it),
  )
  return refs.filter((ref) => !ref.split('/').reduce((at, step) => at?.[step], { '#': document }))
}

for (const kind of ['a controller', 'a starter']) {
  t.test(`the references of ${kind} lead where they do in validation`, async (t) => {
    const cases = Object.entries(REFERRING)
    const plugin = (fastify) => {
      for (const schema of SHARED) fastify.addSchema(schema)
      if (kind === 'a controller') return
      for (const [name, body] of cases) fastify.post(`/${name}`, { schema: { body } }, none)
    }
    const routes = (route) =>
      kind === 'a controller'
        ? Object.fromEntries(
            cases.map(([name, body]) => [name, route.post(`/${name}`, { body }, none)]),
          )
        : {}
    const { document, paths } = await documented(t, routes, {
      starters: [starter({ name: 'shared', plugin })],
    })
    t.strictSame(danglingIn(document), [])
    for (const [name] of cases) {
      const fits = checkerOf(document, bodyOf(paths[`/${name}`]))
      t.strictSame([fits({ value: 1 }), fits({ value: 'a' })], [true, false], name)
    }
  })
}

t.test('definitions that read the same and refer to different things stay apart', async (t) => {
  const listOf = (type) => ({
    $ref: '#/$defs/list',
    $defs: { list: { type: 'array', items: { $ref: '#/$defs/item' } }, item: { type } },
  })
  const { document, paths } = await documented(t, (route) => ({
    words: route.post('/words', { body: listOf('string') }, none),
    numbers: route.post('/numbers', { body: listOf('number') }, none),
  }))
  t.strictSame(
    ['/words', '/numbers'].map((path) => checkerOf(document, bodyOf(paths[path]))([1])),
    [false, true],
  )
})

t.test('a bigint is an integer, and dependencies have their later names', async (t) => {
  const body = { dependencies: { card: ['cvc'], iban: { required: ['bic'] } } }
  const response = Type.BigInt({ minimum: 0n })
  const { paths } = await documented(t, (route) => ({
    pay: route.post('/', { body, response }, none),
  }))
  t.strictSame(bodyOf(paths['/']), {
    dependentRequired: { card: ['cvc'] },
    dependentSchemas: { iban: { required: ['bic'] } },
  })
  t.strictSame(paths['/'].post.responses[200].content['application/json'].schema, {
    type: 'integer',
    minimum: 0,
  })
})

t.test('a shared schema is read no more often when more of them lead to it', async (t) => {
  async function readsAmong(count) {
    let reads = 0
    const ring = Array.from({ length: count }, (_, at) => ({
      $id: `Link${at}`,
      properties: { next: { $ref: `Link${(at + 1) % count}` } },
    }))
    const watched = { enumerable: true, get: () => (reads++, 'Watched') }
    ring[0].properties.name = Object.defineProperty({}, 'description', watched)
    const plugin = (fastify) => ring.forEach((it) => fastify.addSchema(it))
    await documented(t, () => ({}), { starters: [starter({ name: 'shared', plugin })] })
    return reads
  }
  t.equal(await readsAmong(40), await readsAmong(4))
})

t.test('definitions that read the same keep their own names', async (t) => {
  const body = {
    properties: { id: { $ref: '#/$defs/Id' }, age: { $ref: '#/$defs/Age' } },
    $defs: { Id: { type: 'integer' }, Age: { type: 'integer' } },
  }
  const { paths } = await documented(t, (route) => ({ add: route.post('/', { body }, none) }))
  t.strictSame(bodyOf(paths['/']).properties, {
    id: { $ref: '#/components/schemas/Id' },
    age: { $ref: '#/components/schemas/Age' },
  })
})

t.test('a definition of a shared schema is one component, named after both', async (t) => {
  const common = { $id: 'common', definitions: { size: { type: 'integer' } } }
  const plugin = (fastify) => void fastify.addSchema(common)
  const body = { $ref: 'common#/definitions/size' }
  const { paths, schemas } = await documented(
    t,
    (route) => ({ add: route.post('/', { body }, none) }),
    { starters: [starter({ name: 'shared', plugin })] },
  )
  t.strictSame(bodyOf(paths['/']), { $ref: '#/components/schemas/common-size' })
  t.strictSame([schemas['common-size'], schemas.size], [{ type: 'integer' }, undefined])
})
