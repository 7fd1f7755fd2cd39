import { Ajv } from 'ajv'
import { Duration, properties, Secret, Type } from 'leaven'
import t from 'tap'
import { parse } from 'yaml'
import { describeProperties, editorSchema } from '../../build/src/config/metadata.js'

const Shop = properties('leaven.shop', {
  maxWait: Duration({ default: '30s', description: 'How long.' }),
  port: Type.Integer(),
  mode: Type.Enum(['fast', 'safe']),
  token: Secret({ default: 'hunter2' }),
  depots: Type.Record(Type.String(), Type.Object({ hosts: Type.Array(Type.String()) })),
})

t.test('a group lists its keys, types and defaults', async (t) => {
  t.strictSame(
    describeProperties(Shop).map((it) => [it.key, it.type, it.default]),
    [
      ['leaven.shop.max-wait', 'duration', '30s'],
      ['leaven.shop.port', 'integer', undefined],
      ['leaven.shop.mode', 'fast | safe', undefined],
      ['leaven.shop.token', 'secret', undefined],
      ['leaven.shop.depots.<name>.hosts', 'list of string', undefined],
    ],
  )
})

t.test(
  'the editor schema has hover text, accepts what binds, and marks what does not',
  async (t) => {
    const schema = JSON.parse(JSON.stringify(editorSchema([Shop])))
    t.match(schema.properties.leaven.properties.shop.properties['max-wait'], {
      description: 'How long.',
      default: '30s',
    })
    const validate = new Ajv({ strict: false }).compile(schema)
    t.ok(
      validate(
        parse(
          'spring: { shop: { max-wait: 1m, port: "${PORT}", mode: FAST, depots: { a: { hosts: "x,y" } } }, jpa: 1 }',
        ),
      ),
    )
    t.notOk(validate(parse('spring: { shop: { port: eighty } }')))
    t.notOk(validate(parse('leaven: { shop: { mode: quick } }')))
  },
)
