import fc from 'fast-check'
import { Type } from 'leaven'
import t from 'tap'
import { post, serve } from './serve.js'

const run = { seed: 4, numRuns: 150 }
const name = fc.constantFrom('a', 'b', 'c', 'format', 'a/b', '0')
const same = (schema, value) => ({ schema, clean: value, dirty: value })

/** A schema, a value that fits it, and the same value with a surplus field in each declared object. */
const { sample } = fc.letrec((tie) => ({
  sample: fc.oneof(
    { maxDepth: 4 },
    fc.integer().map((value) => same(Type.Integer(), value)),
    fc.dictionary(name, fc.array(fc.boolean())).map((value) => same(Type.Object({}), { ...value })),
    tie('sample').map(({ schema, clean, dirty }) => ({
      schema: Type.Array(schema),
      clean: [clean],
      dirty: [dirty],
    })),
    tie('sample').map((it) => ({
      ...it,
      schema: Type.Union([Type.Null(), it.schema, Type.Object({ z: Type.Null() })]),
    })),
    tie('sample').map(({ schema, clean, dirty }) => ({
      schema: Type.Record(Type.String(), schema),
      clean: { key: clean },
      dirty: { key: dirty },
    })),
    fc.dictionary(name, tie('sample'), { minKeys: 1, maxKeys: 3 }).map((fields) => {
      const pick = (part) =>
        Object.fromEntries(Object.entries(fields).map(([key, it]) => [key, it[part]]))
      return {
        schema: Type.Object(pick('schema')),
        clean: pick('clean'),
        dirty: { ...pick('dirty'), surplus: 1 },
      }
    }),
  ),
}))

t.test('for any schema, exactly the surplus fields are dropped, in and out', async (t) => {
  const samples = fc.sample(sample, run)
  const app = await serve(t, (route) =>
    Object.fromEntries(
      samples.flatMap(({ schema, dirty }, n) => [
        [`in${n}`, route.post(`/${n}`, { body: schema }, ({ body }) => body)],
        [`out${n}`, route.get(`/${n}`, { response: schema }, () => dirty)],
      ]),
    ),
  )
  const seen = []
  for (const [n, { dirty }] of samples.entries()) {
    const taken = await post(app, JSON.stringify(dirty), undefined, `/${n}`)
    seen.push([taken.json(), (await app.inject(`/${n}`)).json()])
  }
  t.strictSame(
    seen,
    samples.map(({ clean }) => [clean, clean]),
  )
})

t.test('any text comes out of a form as it went in', async (t) => {
  const app = await serve(t, (route) => ({ echo: route.post('/', ({ body }) => body) }))
  const texts = [...fc.sample(fc.string({ unit: 'binary' }), run), ...fc.sample(fc.string(), run)]
  const form = new URLSearchParams(texts.map((text) => ['text', text])).toString()
  t.strictSame((await post(app, form, 'application/x-www-form-urlencoded')).json().text, texts)
})
