import { Readable } from 'node:stream'
import { Type } from 'leaven'
import t from 'tap'
import { serve } from './serve.js'

const production = { env: { SPRING_PROFILES_ACTIVE: 'prod' } }
const user = Type.Object({ name: Type.String() })

async function answer(t, response, value, options) {
  const app = await serve(
    t,
    (route) => ({ it: route.get('/', { response }, () => value) }),
    options,
  )
  return Object.assign(await app.inject('/'), { logs: app.logs })
}

for (const [profile, options] of Object.entries({ test: {}, production })) {
  t.test(
    `in ${profile}, undeclared fields are removed and free-form objects are not`,
    async (t) => {
      class Account {
        password = 'secret'
        get name() {
          return 'Ada'
        }
      }
      const schema = Type.Object({
        users: Type.Array(user),
        owner: Type.Union([user, Type.Null()]),
        at: Type.String({ format: 'date-time' }),
        free: Type.Object({}),
        record: Type.Record(Type.String(), Type.Unknown()),
      })
      const free = { a: { b: [1, null] } }
      const model = { toJSON: () => ({ name: 'Bo', password: 'secret' }) }
      const users = [new Account(), model]
      const value = Object.freeze({
        users,
        owner: model,
        at: new Date(0),
        free,
        record: free,
        more: 1,
      })
      t.strictSame((await answer(t, schema, value, options)).json(), {
        users: [{ name: 'Ada' }, { name: 'Bo' }],
        owner: { name: 'Bo' },
        at: '1970-01-01T00:00:00.000Z',
        free,
        record: free,
      })
    },
  )

  t.test(`in ${profile}, a union shows only the fields of the value's own branch`, async (t) => {
    const visitor = Type.Object({ view: Type.Literal('public'), name: Type.String() })
    const owner = Type.Object({
      view: Type.Literal('own'),
      name: Type.String(),
      mail: Type.String(),
    })
    const value = ['public', 'own'].map((view) => ({ view, name: 'Ada', mail: 'm', password: 'p' }))
    t.strictSame(
      (await answer(t, Type.Array(Type.Union([visitor, owner])), value, options)).json(),
      [
        { view: 'public', name: 'Ada' },
        { view: 'own', name: 'Ada', mail: 'm' },
      ],
    )
  })

  t.test(
    `in ${profile}, an object or list in the place of another type is never sent`,
    async (t) => {
      for (const value of [{ name: { password: 'secret' } }, [{ password: 'secret' }]]) {
        t.equal((await answer(t, user, value, options)).statusCode, 500)
      }
    },
  )
}

const counted = Type.Object({ count: Type.Integer() })
const wrong = [{ count: 1.9 }, { count: null }, { count: '1' }, {}]

t.test(
  'in dev and test, a value that breaks the schema is a 500 that the log explains',
  async (t) => {
    for (const options of [
      {},
      { env: { SPRING_PROFILES_ACTIVE: 'dev' } },
      { ...production, properties: { 'leaven.web.check-responses': true } },
    ]) {
      for (const value of [...wrong, { count: NaN }]) {
        const { statusCode, logs } = await answer(t, counted, value, options)
        t.equal(statusCode, 500)
        t.match(logs.at(-1).err, {
          code: 'LEAVEN_RESPONSE_INVALID',
          message: /GET \/ .*: count (must|is)/,
        })
      }
    }
  },
)

t.test('in production, such a value is sent as it is', async (t) => {
  for (const value of wrong)
    t.strictSame((await answer(t, counted, value, production)).json(), value)
})

t.test('a schema follows the status, and a single one covers every success', async (t) => {
  const value = { name: 'Ada', reason: 'taken', password: 'secret' }
  const response = { 201: user, 409: Type.Object({ reason: Type.String() }) }
  const pick = ({ params }, reply) => reply.code(Number(params.status)).send(value)
  const app = await serve(t, (route) => ({
    fixed: route.get('/fixed', { status: 201, response: user }, () => value),
    single: route.get('/single/:status', { response: user }, pick),
    forgot: route.get('/forgot', { response }, () => value),
    broken: route.get('/broken', { response }, () => ({})),
    several: route.get('/several/:status', { response }, pick),
  }))
  for (const [url, status, body] of [
    ['/fixed', 201, { name: 'Ada' }],
    ['/single/202', 202, { name: 'Ada' }],
    ['/forgot', 200, { name: 'Ada' }],
    ['/several/201', 201, { name: 'Ada' }],
    ['/several/409', 409, { reason: 'taken' }],
  ]) {
    const result = await app.inject(url)
    t.strictSame([result.statusCode, result.json()], [status, body])
  }
  t.equal((await app.inject('/broken')).json().title, 'Internal Server Error')
})

t.test('text is sent as UTF-8, and says so', async (t) => {
  const app = await serve(t, (route) => ({
    plain: route.get('/plain', () => 'Zoë'),
    html: route.get('/html', (_, reply) => reply.type('text/html').send('Zoë')),
  }))
  for (const kind of ['plain', 'html']) {
    const { headers, rawPayload } = await app.inject(`/${kind}`)
    t.equal(headers['content-type'], `text/${kind}; charset=utf-8`)
    t.strictSame(rawPayload, Buffer.from('Zoë'))
  }
})

t.test(
  'a stream is piped; one that fails is a problem, or a broken response once begun',
  async (t) => {
    let fail
    async function* chunks(isBegun) {
      if (isBegun) yield 'a'
      if (isBegun) await new Promise((resolve) => (fail = resolve))
      throw new Error('The disk is gone')
    }
    const routes = (route) => ({
      whole: route.get('/whole', () => Readable.from(['a', 'b'])),
      early: route.get('/early', () => Readable.from(chunks(false))),
      late: route.get('/late', () => Readable.from(chunks(true))),
    })
    const { url, logs } = await serve(t, routes, { listen: true })
    t.equal(await (await fetch(`${url}/whole`)).text(), 'ab')
    t.match(await (await fetch(`${url}/early`)).json(), { status: 500 })
    const late = await fetch(`${url}/late`)
    fail()
    await t.rejects(late.text())
    t.equal(logs.filter(({ err }) => err?.message === 'The disk is gone').length, 2)
  },
)

t.test("a response given as Fastify's 'default' alone is trimmed too", async (t) => {
  const response = { default: Type.Object({ id: Type.Integer() }) }
  const app = await serve(t, (route) => ({
    one: route.get('/', { response }, () => ({ id: 1, password: 'secret' })),
  }))
  t.strictSame((await app.inject('/')).json(), { id: 1 })
})
