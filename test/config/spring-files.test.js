import fc from 'fast-check'
import { bean, properties, Type } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { bind, load, yml } from '../support/config.js'

const file = (...lines) => ({ 'application.properties': lines.join('\n') })
const PROD = 'spring.config.activate.on-profile=prod'

t.test(
  'a #--- that touches a comment is a comment, so the keys stay in their profile',
  async (t) => {
    for (const heading of [
      '#---\n# Database\n#---',
      '!---\n! Database\n!---',
      '# Database\n#---',
      '  # Database\n#---  ',
      '#---\n# Database',
      '#---\n! Database',
      '# Database\n#---\n#---',
      '#---\r\n# Database\r\n#---\r\n',
    ]) {
      const files = file('db=local', '#---', PROD, heading, 'db=live')
      t.equal((await load(t, files)).get('db'), 'local', JSON.stringify(heading))
      t.equal((await load(t, files, { args: ['--spring.profiles.active=prod'] })).get('db'), 'live')
    }
  },
)

t.test(
  'a #--- that stands apart, or below a comment of the other kind, starts a document',
  async (t) => {
    for (const separator of [
      '#---',
      '#---\n#---',
      '# a\n\n#---\n\n# b',
      '# a\n!---',
      'a=\\\n#\n#---',
    ]) {
      t.equal((await load(t, file(PROD, separator, 'db=all'))).get('db'), 'all', separator)
    }
  },
)

t.test(
  'keys that say when they apply are a document, whatever comments touch the #---',
  async (t) => {
    for (const activation of [PROD, 'leaven.config.activate.onProfile[0]=prod']) {
      const files = file('db=local', '# Mail', '#---', '# Production', 'db=live', activation)
      t.equal((await load(t, files)).get('db'), 'local')
      t.equal((await load(t, files, { args: ['--spring.profiles.active=prod'] })).get('db'), 'live')
    }
    const later = file(PROD, '# Database', '#---', 'db=live', '# Tests', '#---', `${PROD},test`)
    t.equal((await load(t, later)).get('db'), undefined, 'those of a later document do not count')
  },
)

t.test('key[]= is split at the commas that are not escaped', async (t) => {
  const lists = {
    'S\\,M,L': ['S,M', 'L'],
    'S\\u002cM,L': ['S,M', 'L'],
    'C:\\\\,D:\\\\': ['C:\\', 'D:\\'],
    'a\\\\\\,b': ['a\\,b'],
    ' a , \\ b\\ ,\\tc': ['a', ' b ', '\tc'],
    'a,\\\n  b\\,\\\n  c': ['a', 'b,c'],
    'a,b,': ['a', 'b'],
  }
  for (const [text, sizes] of Object.entries(lists)) {
    const fields = { sizes: Type.Array(Type.String()) }
    t.strictSame(await bind(t, fields, file(`shop.sizes[]=${text}`)), { sizes }, text)
  }
})

t.test(
  'quotes and brackets go on in a line of any indentation, and origins stay true',
  async (t) => {
    const fields = {
      motto: Type.String(),
      note: Type.String(),
      hosts: Type.Array(Type.String()),
      rates: Type.Record(Type.String(), Type.Integer()),
      last: Type.String(),
    }
    const gaps = fc.array(fc.constantFrom('', ' ', '  ', '      '), { minLength: 8, maxLength: 8 })
    const property = fc.asyncProperty(gaps, async ([a, b, c, d, e, f, g, h]) => {
      const text = `shop:
  motto: "Fresh bread,
${a}# baked: \\
${b}daily"
  note: 'it''s

${c}- late'
  hosts: [east, # ]
${d}far
${e}west
${f}]
  rates: {low: 7,
${g}high:
${h}19}
  last: |
    "[
`
      const config = await load(t, yml(text))
      t.strictSame(config.bind(properties('shop', fields)), {
        motto: 'Fresh bread, # baked: daily',
        note: "it's\n- late",
        hosts: ['east', 'far west'],
        rates: { low: 7, high: 19 },
        last: '"[\n',
      })
      t.strictSame(
        ['hosts[1]', 'rates.high', 'last'].map((key) => config.origin(`shop.${key}`)),
        [`9:${d.length + 1}`, `14:${h.length + 1}`, '15:9'].map((at) => `application.yml:${at}`),
      )
    })
    await fc.assert(property, { seed: 20_240_303, numRuns: 25 })
  },
)

t.test('a quote or bracket that is never closed is reported where it opens', async (t) => {
  const below = ['', '\n  b: 1', '\n  b: "x"\n', "\n  b: ''", '\n  b: \\"', '\n  b: [1]\nc: {d: 1}']
  for (const value of ['"hunter2', "'hunter2", '[hunter2,', '{a: hunter2,', '[[hunter2],']) {
    for (const rest of [...below, '\n---\nb: ["x", \'y\']', '\n  b: x]y']) {
      const text = `shop:\n  title: ${value}${rest}`
      const expected = {
        code: 'LEAVEN_CONFIG_SYNTAX',
        message: /^application\.yml:2:10: .*not closed/,
      }
      const error = await t.rejects(load(t, yml(text)), expected, JSON.stringify(text))
      t.notMatch(error.stack + error.action, 'hunter2')
    }
  }
})

t.test('a slip below a value of several lines is reported in its own line', async (t) => {
  await t.rejects(load(t, yml('a: "x\ny"\nb: [1,\n2]\nc: @d')), { message: 'application.yml:5:4' })
})

t.test("a default in the shell's spelling keeps its minus, with a warning", async (t) => {
  const read = async (value, options) => {
    const config = await load(t, yml(`shop.workers: '${value}'`), options)
    config.sources()
    return [config.get('shop.workers'), ...config.warnings]
  }
  const warning = /^shop\.workers \(application\.yml:1:15\) uses the default of \$\{N:-\.\.\.\}/
  t.match(await read('${N:-5}'), [/^-5$/, warning])
  for (const value of ['${N:-10}', '${N:-}', '${N:-1s}', '${M:${N:-5}}', 'a${N:-hunter2}b']) {
    const [, message] = await read(value)
    t.match(message, warning, value)
    t.notMatch(message, 'hunter2')
  }
  t.strictSame(await read('${N:-1}'), ['-1'])
  t.strictSame(await read('\\${N:-5}'), ['${N:-5}'])
  t.strictSame(await read('${N:-5}', { env: { N: '-2' } }), ['-2'])
  t.strictSame(await read('${N:-5}', { env: { SHOP_WORKERS: '3' } }), ['3'])
})

t.test('start-up logs that warning, or adds it to the failure that the minus causes', async (t) => {
  const options = (constraints) => {
    const Shop = properties('shop', { workers: Type.Integer(constraints) })
    const components = [bean({ inject: { shop: Shop }, create: () => 1 })]
    return { files: yml('shop.workers: ${N:-5}'), components }
  }
  const { logs } = await appFor(t, options({}))
  t.match(
    logs.filter(({ level }) => level === 40),
    [{ msg: /^shop\.workers .* unlike in a shell/ }],
  )
  t.match(await failureOf(t, options({ minimum: 1 })), { message: 'unlike in a shell' })
})
