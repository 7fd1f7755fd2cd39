import { Type } from 'leaven'
import t from 'tap'
import { z } from 'zod'
import { failureOf } from '../support/app.js'
import { REFERRING, SHARED } from './references.js'
import { shop } from './serve.js'
import { judges, receiver } from './verdicts.js'

const startWith = (t, body) =>
  failureOf(
    t,
    shop((route) => ({ add: route.post('/', { body }, () => '') })),
  )

t.test('a $ref is a URI, resolved against the nearest $id', async (t) => {
  for (const [name, schema] of Object.entries(REFERRING)) {
    const send = await receiver(t, schema, { shared: SHARED })
    const answers = [await send({ value: 1 }), await send({ value: 'a' })]
    t.strictSame(answers, [{ value: 1 }, 'body value: must be integer'], name)
  }
})

t.test('keywords beside a $ref hold too', (t) =>
  judges(t, { $ref: 'Count', maximum: 3 }, [3], [4, 'a'], { shared: SHARED }),
)

t.test("draft 7's own schema is known, and adds no defaults", (t) =>
  judges(
    t,
    { $ref: 'http://json-schema.org/draft-07/schema#' },
    [{ minLength: 1, default: 'a' }],
    [{ minLength: -1 }, { items: { type: 1 } }],
  ),
)

t.test('a $ref to what is not there stops start-up', async (t) => {
  for (const $ref of ['https://shop.example/none.json', '#none', '#/constructor', 'toString']) {
    t.match(await startWith(t, { allOf: [{ $ref }] }), { message: /leads nowhere/ }, $ref)
  }
})

t.test(
  'a Standard Schema inside a JSON Schema stops start-up, unless it is converted',
  async (t) => {
    const User = z.object({ id: z.number() })
    t.match(await startWith(t, Type.Array(User)), { message: /with one library/ })
    await judges(t, Type.Array(z.toJSONSchema(User)), [[{ id: 1 }]], [[{ id: 'a' }]])
  },
)

t.test('international formats allow other letters, and nothing else', async (t) => {
  for (const [format, good, bad] of [
    [
      'iri',
      ['https://bücher.example/путь?ß#例'],
      ['https://a.example/ü b', '/ü', 'ü://a', 'a:\u00a0'],
    ],
    ['iri-reference', ['/ü', '#例', ''], ['ü b', '\\ü', '%ü']],
    ['idn-email', ['zoë@bücher.example', 'a@b.example'], ['zoë', 'z ë@a.example', 'ü@a/ü.example']],
    [
      'idn-hostname',
      ['例え.テスト', 'a.example'],
      ['ü b', '-ü.example', 'ü/a', 'ü..a', 'ü'.repeat(64)],
    ],
  ]) {
    await judges(t, Type.String({ format }), good, bad)
  }
})

t.test('a multiple is decided on the decimal value', async (t) => {
  for (const [multipleOf, good, bad] of [
    [0.01, [19.99, -0.07, 0, 1e21, 1.7e308], [19.991, 1e-7, 0.1 + 0.2]],
    [1e-8, [3e-8, 12_391_239_123], [1.5e-8, 5e-324]],
    [1.5, [4.5, 3e30], [35, 1e30]],
    [100, [0, 300, 1e22], [150, 100.5]],
  ]) {
    await judges(t, Type.Number({ multipleOf }), good, bad)
  }
})

t.test('items are equal if their JSON values are', async (t) => {
  const list = Type.Array(Type.Unknown(), { uniqueItems: true })
  await judges(
    t,
    list,
    [
      [1, '1', true, 'true', null, [], {}, [1], ['1'], { 0: 1 }, [[]], '#0'],
      [['a,b'], ['a', 'b'], { a: 'b' }, { ab: '' }, { valueOf: 1 }, { valueOf: 2 }],
    ],
    [
      [{ a: 1, b: [{ c: 2, d: 3 }] }, 0, { b: [{ d: 3, c: 2 }], a: 1 }],
      [{ toString: 1 }, { toString: 1 }],
    ],
  )
  await judges(
    t,
    Type.Array(Type.String(), { uniqueItems: true }),
    [],
    [['__proto__', '__proto__']],
  )
  const send = await receiver(t, list)
  t.match(await send(undefined, '[[1],2,[1.0]]'), /items ## 0 and 2 are identical/)
  t.match(await send(undefined, '[0,-0]'), /identical/)
})

t.test('an object is compared with a constant, whatever its fields are called', async (t) => {
  await judges(t, { const: { a: [1] } }, [{ a: [1] }], [{ valueOf: 1 }, { toString: 1 }, 1])
  await judges(t, { enum: [1, { toString: [1] }] }, [1, { toString: [1] }], [{ valueOf: 1 }, 2])
  await judges(t, { enum: [...Array(300).keys()] }, [299], [300, '1', [1]])
})

t.test('a field may be named after what every object inherits', async (t) => {
  const properties = {
    ['__proto__']: Type.Object({ a: Type.Integer() }, { default: {} }),
    constructor: Type.Integer(),
    toString: Type.String({ default: 'plain' }),
  }
  const send = await receiver(t, { type: 'object', properties })
  t.strictSame(await send({}), { toString: 'plain' })
  t.strictSame(await send({ constructor: 1, toString: 'a' }), { constructor: 1, toString: 'a' })
  t.equal(await send({ constructor: 'a' }), 'body constructor: must be integer')
  t.equal(await send(undefined, '{"__proto__":{"a":1}}'), 400)
})
