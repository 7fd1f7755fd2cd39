import fc from 'fast-check'
import { DummyDriver, Kysely, SqliteAdapter, SqliteQueryCompiler } from 'kysely'
import { Type } from 'leaven'
import t from 'tap'
import { serve } from './serve.js'

const db = new Kysely({
  dialect: {
    createAdapter: () => new SqliteAdapter(),
    createDriver: () => new DummyDriver(),
    createQueryCompiler: () => new SqliteQueryCompiler(),
  },
})

class Money {
  #cents = 5
  get cents() {
    return this.#cents
  }
}

const Named = Type.Object({ name: Type.Optional(Type.String()) })
const OPAQUE = {
  'is a Set': new Set(['a']),
  'is a Map': new Map([['name', 'Ada']]),
  'is a promise': Promise.resolve({ name: 'Ada' }),
  'is a query that was not run': db.selectFrom('users').selectAll(),
  'is an Array Iterator': ['a'].values(),
  'is an AsyncGenerator': (async function* () {})(),
  'is an ArrayBuffer': new ArrayBuffer(1),
  'is a RegExp': /a/,
}

for (const isChecked of [true, false]) {
  t.test(isChecked ? 'in dev and test' : 'in production', async (t) => {
    const properties = { 'leaven.web.check-responses': isChecked }
    async function answering(t, response) {
      let value
      const routes = (route) => ({ find: route.get('/', { response }, () => value) })
      const app = await serve(t, routes, { properties })
      return async (given) => {
        value = given
        const { statusCode, body } = await app.inject('/')
        return statusCode === 200 ? body : `${statusCode} ${app.logs.at(-1).err.message}`
      }
    }

    t.test('an object whose content JSON would lose is a 500 that names its field', async (t) => {
      const fields = [
        Named,
        Type.Unknown(),
        Type.Object({}),
        Type.Record(Type.String(), Named),
        Type.Array(Named),
        Type.Union([Named, Type.Null()]),
      ]
      const rows = fields.map((user) => Type.Object({ rows: Type.Array(Type.Object({ user })) }))
      for (const response of [undefined, ...rows]) {
        const answer = await answering(t, response)
        for (const [fault, user] of Object.entries(OPAQUE)) {
          t.match(
            await answer({ rows: [{ user }] }),
            `500 The response of GET / cannot be sent: rows[0].user ${fault}`,
          )
        }
      }
    })

    t.test('so is the returned value itself', async (t) => {
      for (const response of [undefined, Named, Type.Array(Named)]) {
        const answer = await answering(t, response)
        t.match(await answer(db.selectFrom('users').selectAll()), /^500 .*it is a query.*execute/)
        t.match(await answer(new Map()), /^500 .*it is a Map/)
      }
    })

    t.test(
      'without a schema, so are an error, a file and an object with only getters',
      async (t) => {
        const answer = await answering(t)
        t.match(await answer({ reason: new Error('No') }), /^500 .*reason is an Error/)
        t.match(await answer({ file: new File([], 'a') }), /^500 .*file is a File/)
        t.match(await answer({ price: new Money() }), /^500 .*price has getters/)
      },
    )

    t.test('what is really empty, undeclared or has a JSON form is sent', async (t) => {
      const answer = await answering(t)
      const tags = Object.assign(new Set(['a']), { toJSON: () => ['a'] })
      t.equal(
        await answer([{}, new (class Filter {})(), Object.create(null), '{}', tags]),
        '[{},{},{},"{}",["a"]]',
      )
      const declared = await answering(
        t,
        Type.Object({ price: Type.Object({ cents: Type.Integer() }) }),
      )
      t.equal(await declared({ price: new Money(), cache: new Map() }), '{"price":{"cents":5}}')
    })

    t.test('a bigint keeps all its digits, as the declared type', async (t) => {
      const free = await answering(t)
      const Row = Type.Object({
        a: Type.Integer(),
        b: Type.String(),
        c: Type.Array(Type.Union([Type.Null(), Type.BigInt()])),
      })
      const declared = await answering(t, Type.Union([Row, Named]))
      const digits = fc.bigInt({ min: -(2n ** 100n), max: 2n ** 100n })
      const holds = fc.asyncProperty(
        fc.oneof(digits, fc.bigInt(-9n, 9n)),
        fc.string(),
        async (n, text) => {
          const row = await declared({ a: n, b: n, c: [n] })
          const list = await free([n, text, { n }])
          return (
            row === `{"a":${n},"b":"${n}","c":[${n}]}` &&
            list === `[${n},${JSON.stringify(text)},{"n":${n}}]`
          )
        },
      )
      await t.resolves(fc.assert(holds, { seed: 15, numRuns: 40 }))
      t.equal(await free(5n), '5')
    })
  })
}

t.test('what is sent through the reply, with any status, follows the same rules', async (t) => {
  const app = await serve(t, (route) => ({
    gone: route.get('/gone', { response: Named }, (_, reply) => reply.code(410).send({ id: 5n })),
    tags: route.get('/tags', (_, reply) => reply.send({ tags: new Set('a') })),
    own: route.get('/own', (_, reply) =>
      reply.serializer((map) => String(map.size)).send(new Map()),
    ),
  }))
  t.equal((await app.inject('/gone')).body, '{"id":5}')
  t.equal((await app.inject('/tags')).statusCode, 500)
  t.equal((await app.inject('/own')).body, '0')
})
