import { Type } from 'leaven'
import t from 'tap'
import { serve } from './serve.js'
import { judges, receiver } from './verdicts.js'

const range = (length, make) => Array.from({ length }, (_, index) => make(index))
const nested = (depth, wrap, leaf) => (depth === 0 ? leaf : wrap(nested(depth - 1, wrap, leaf)))

/** The validator of a body schema, for values that count how often they are read. */
async function validatorOf(t, body) {
  let validate
  const app = await serve(t, (route) => ({
    get: route.get('/', (request) => {
      validate = request.compileValidationSchema(body, 'body')
      return ''
    }),
  }))
  await app.inject('/')
  return validate
}

function counter() {
  const count = { reads: 0 }
  count.watch = (value) =>
    new Proxy(value, { get: (...access) => (count.reads++, Reflect.get(...access)) })
  return count
}

/** The sum of `sizeOf` over the calls that `work` makes of a built-in method. */
function workIn(prototype, name, sizeOf, work) {
  const original = prototype[name]
  let sum = 0
  prototype[name] = function (...given) {
    sum += sizeOf(this)
    return original.apply(this, given)
  }
  try {
    work()
  } finally {
    prototype[name] = original
  }
  return sum
}

t.test('unique items are not compared in pairs', async (t) => {
  const validate = await validatorOf(t, Type.Array(Type.Unknown(), { uniqueItems: true }))
  const count = counter()
  t.ok(validate(range(2000, (id) => count.watch({ id }))).value)
  t.ok(count.reads < 2000 * 10, `${count.reads} reads`)
})

t.test('what lies deep is read no more often for that', async (t) => {
  const cyclic = (Node) => Type.Cyclic({ Node }, 'Node')
  const Node = Type.Ref('Node')
  const branch = (op) =>
    Type.Intersect([Type.Object({ of: Node }), Type.Object({ op: Type.Literal(op) })])
  const Leaf = Type.Object({ id: Type.Integer() })
  for (const [schema, wrap] of [
    [cyclic(Type.Union([Type.Array(Node, { uniqueItems: true }), Leaf])), (it) => [it, []]],
    [cyclic(Type.Union([branch('abs'), branch('neg'), Leaf])), (of) => ({ of, op: 'neg' })],
    [cyclic({ oneOf: [branch('abs'), branch('neg'), Leaf] }), (of) => ({ of, op: 'abs' })],
  ]) {
    const validate = await validatorOf(t, schema)
    for (const id of [1, 'bad']) {
      const [shallow, deep] = [5, 60].map((depth) => {
        const count = counter()
        const { error } = validate(nested(depth, wrap, count.watch({ id })))
        return { reads: count.reads, passes: !error }
      })
      t.strictSame(deep, { reads: shallow.reads, passes: id === 1 })
    }
  }
})

t.test('earlier faults are not copied for each new one', async (t) => {
  const Never = Type.Refine(Type.Integer(), () => false)
  for (const schema of [Type.Array(Never), Type.Array(Type.Unknown(), { contains: Never })]) {
    const validate = await validatorOf(t, schema)
    const list = range(3000, () => 1)
    t.ok(validate(list).error.length <= 1000)
    t.ok(
      workIn(
        Array.prototype,
        'concat',
        (it) => it.length,
        () => validate(list),
      ) < 3000,
    )
  }
})

t.test('a long key is not read again for each value below it', async (t) => {
  const schema = Type.Record(Type.String(), Type.Array(Type.Union([Type.String(), Type.Null()])))
  const key = 'k'.repeat(100_000)
  const validate = await validatorOf(t, schema)
  const value = { [key]: range(100, () => null) }
  t.ok(
    workIn(
      String.prototype,
      'replace',
      (it) => it.length,
      () => validate(value),
    ) < key.length,
  )
  const send = await receiver(t, schema)
  t.match(await send({ [key]: [1] }), /^body k{200}…\[0\]: must be string/)
})

t.test('a URL that invites backtracking is answered', (t) =>
  judges(
    t,
    Type.String({ format: 'url' }),
    ['https://ada:secret@shop.example:8080/a@b?c'],
    ['shop.example', `http://${':'.repeat(900_000)}`, `http://${'@a.bc/'.repeat(150_000)} `],
  ),
)

t.test("a schema's texts may read like the code that is changed", async (t) => {
  for (const code of [
    'vErrors === null ? a.errors : vErrors.concat(a.errors)',
    '\\" vErrors === null ? a : vErrors.concat(a) \\',
    String.raw`key0.replace(/~/g, "~0").replace(/\//g, "~1")`,
  ]) {
    const body = Type.Object({
      [code]: Type.Literal(code),
      chosen: { enum: [code, 1] },
      filled: Type.String({ default: code }),
    })
    const send = await receiver(t, body)
    const value = { [code]: code, chosen: code }
    t.strictSame(await send(value), { ...value, filled: code })
    t.equal(await send({ chosen: 1 }), `body ${code}: is required`)
  }
})
