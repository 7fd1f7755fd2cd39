import { Ajv } from 'ajv'
import { Type } from 'leaven'
import t from 'tap'
import { judges, receiver } from './verdicts.js'

const options = (customOptions) => ({ ajv: { customOptions } })

t.test('a keyword that changes a value does so once', async (t) => {
  const cents = {
    keyword: 'cents',
    modifying: true,
    validate(_on, euros, _schema, { parentData, parentDataProperty }) {
      parentData[parentDataProperty] = euros * 100
      return true
    },
  }
  const fields = { price: Type.Number({ cents: true }), tax: Type.Integer({ default: 19 }) }
  const body = Type.Object(fields, { minProperties: 1 })
  const send = await receiver(t, body, options({ keywords: [cents] }))
  t.strictSame(await send({ price: 1.5 }), { price: 150, tax: 19 })
})

t.test('a keyword may give the same list of faults each time', async (t) => {
  const faults = Object.freeze([{ keyword: 'even', message: 'must be even' }])
  const validate = (_on, value) => {
    validate.errors = faults
    return value % 2 === 0
  }
  const body = Type.Array(Type.Integer({ even: true }))
  const send = await receiver(t, body, options({ keywords: [{ keyword: 'even', validate }] }))
  t.equal(await send([1, 2, 3]), 'body [0]: must be even')
})

t.test('`minContains` holds where Ajv is told to read it', (t) =>
  judges(
    t,
    Type.Array(Type.Integer(), { contains: { const: 1 }, minContains: 2 }),
    [[1, 2, 1]],
    [[1, 2]],
    options({ next: true, keywords: ['minContains'] }),
  ),
)

t.test("the application's own step on Ajv's code comes after Leaven's", async (t) => {
  let seen = ''
  const process = (code) => ((seen += code), code)
  const body = Type.Refine(Type.Integer(), (it) => it > 0)
  await judges(t, body, [1], [0], options({ code: { process } }))
  t.match(seen, 'function validate')
  t.notMatch(seen, '.concat(')
})

t.test('another Ajv in the process keeps its keywords', async (t) => {
  const cents = { type: 'number', multipleOf: 0.01 }
  await judges(t, cents, [19.99], [])
  const other = new Ajv()
  t.equal(other.validate(cents, 19.99), false)
  t.equal(other.getKeyword('fills'), false)
})
