import { DataSize, Duration, FilePath, properties, Secret, Type } from 'leaven'
import { Type as OwnType } from 'typebox'
import t from 'tap'
import { bind, load, yml } from '../support/config.js'

const one = async (t, schema, text) =>
  (await bind(t, { it: schema }, {}, { env: { SHOP_IT: text } })).it
const invalid = { code: 'LEAVEN_CONFIG_INVALID' }
const texts = Type.Record(Type.String(), Type.String())

t.test('a string is exactly the text that was typed', async (t) => {
  const typed = {
    pin: '0123',
    version: '1.10',
    country: 'NO',
    at: '12:30',
    id: '12345678901234567890',
    day: '2024-01-01',
    exp: '1e3',
  }
  const lines = Object.entries(typed).map(([key, text]) => `    ${key}: ${text}`)
  t.strictSame(await bind(t, { it: texts }, yml(`shop:\n  it:\n${lines.join('\n')}`)), {
    it: typed,
  })
  const env = {
    LEAVEN_APPLICATION_JSON:
      '{"shop":{"it":{"version":1.10,"id":12345678901234567890,"text":"a 1.0"}}}',
  }
  t.strictSame((await bind(t, { it: texts }, {}, { env })).it, {
    version: '1.10',
    id: typed.id,
    text: 'a 1.0',
  })
})

t.test('a number is never rounded', async (t) => {
  for (const text of ['2.5', '9007199254740993', '1e3', '1,000'])
    await t.rejects(one(t, Type.Integer(), text), invalid, text)
  for (const text of ['9007199254740993', '1e999', '1e-999', 'NaN'])
    await t.rejects(one(t, Type.Number(), text), invalid, text)
  t.equal(await one(t, Type.Number(), '-2.5e3'), -2500)
})

t.test('durations and sizes are read as people type them', async (t) => {
  const durations = {
    '1h30m': 5_400_000,
    '1h 30m': 5_400_000,
    '10 s': 10_000,
    '1.1s': 1100,
    '2 minutes': 120_000,
    '1d': 86_400_000,
    '-1': -1,
  }
  for (const [text, ms] of Object.entries(durations))
    t.equal(await one(t, Duration(), text), ms, text)
  const sizes = {
    '10mb': 10 * 2 ** 20,
    '1.5GB': 1.5 * 2 ** 30,
    '2 KiB': 2048,
    '64k': 65_536,
    '7B': 7,
  }
  for (const [text, bytes] of Object.entries(sizes))
    t.equal(await one(t, DataSize(), text), bytes, text)
  for (const text of ['1h30', 'P1M', 'PT', '5constructor'])
    await t.rejects(one(t, Duration(), text), invalid, text)
  await t.rejects(one(t, DataSize(), '2.5'), invalid)
  t.throws(() => Duration({ default: 'soon' }), { code: 'LEAVEN_DEFINITION_INVALID' })
})

t.test(
  'a trailing space is trimmed from numbers, enums and paths, and kept in other text',
  async (t) => {
    const fields = {
      port: Type.Integer(),
      mode: Type.Enum(['fast']),
      logo: FilePath(),
      dataDir: Type.String(),
      title: Type.String(),
    }
    const files = {
      'application.properties':
        'shop.port=80 \nshop.mode=fast \nshop.logo=a.png \nshop.data-dir=var \nshop.title=Hi ',
    }
    t.strictSame(await bind(t, fields, files), {
      port: 80,
      mode: 'fast',
      logo: 'a.png',
      dataDir: 'var',
      title: 'Hi ',
    })
  },
)

t.test('a password keeps its $, # and : in every source', async (t) => {
  const password = 'p$a#s:$$w\\rd$1'
  const fields = { password: Secret() }
  const sources = [
    [yml(`shop.password: ${password}`)],
    [{ 'application.properties': `shop.password=${password.replace('\\', '\\\\')}` }],
    [{ '.env': `SHOP_PASSWORD=${password} # a comment` }],
    [yml('shop.password: ${DB_PW}'), { env: { DB_PW: password } }],
    [{}, { args: [`--shop.password=${password}`] }],
  ]
  for (const source of sources) t.strictSame(await bind(t, fields, ...source), { password })
})

t.test('${ is only text in a config tree, and in a Secret from the environment', async (t) => {
  const password = 'a${b}c\\${d'
  const fields = { password: Secret() }
  t.strictSame(await bind(t, fields, {}, { env: { SHOP_PASSWORD: password } }), { password })
  t.strictSame(await bind(t, fields, yml('shop.password: ${PW}'), { env: { PW: password } }), {
    password,
  })
  const tree = {
    ...yml('spring.config.import: configtree:run/'),
    'run/shop/password': `${password}\n`,
    'run/..data/shop/x': '',
  }
  t.strictSame(await bind(t, { password: Type.String() }, tree), { password })
})

t.test('an unset placeholder never becomes the value', async (t) => {
  const bound = bind(t, { password: Secret() }, yml('shop.password: ${DB_PW}'))
  await t.rejects(bound, {
    code: 'LEAVEN_CONFIG_PLACEHOLDER',
    message: 'shop.password (application.yml:1:16) uses ${DB_PW}',
  })
})

t.test('placeholders can be escaped, and a key keeps its random value', async (t) => {
  const files = {
    ...yml(
      'literal: \\${a}\nid: ${random.uuid}\ncopy: ${id}\nport: ${PORT:80}\nn: ${random.int[5,6]}\nv: ${random.value}',
    ),
    'application.properties': 'single=\\${a}\ndouble=\\\\${a}',
  }
  const config = await load(t, files)
  t.strictSame(
    ['literal', 'single', 'double', 'port', 'n'].map((key) => config.get(key)),
    ['${a}', '${a}', '${a}', '80', '5'],
  )
  t.match(config.get('id'), /^[\da-f-]{36}$/)
  t.match(config.get('v'), /^[\da-f]{32}$/)
  t.equal(config.get('copy'), config.get('id'))
})

t.test(
  'defaults fill what is unset, an optional group stays absent, and the result is frozen',
  async (t) => {
    const tls = Type.Object({ key: Type.String(), verify: Type.Boolean({ default: true }) })
    const fields = {
      wait: Duration({ default: '2s' }),
      tags: Type.Array(Type.String(), { default: ['a'] }),
      pool: Type.Object(
        { size: Type.Integer({ default: 10 }), idle: Type.Integer() },
        { default: { idle: 1 } },
      ),
      tls: Type.Optional(tls),
    }
    const bound = await bind(t, fields, yml('shop.wait:'))
    t.strictSame(bound, { wait: 2000, tags: ['a'], pool: { size: 10, idle: 1 } })
    t.ok([bound, bound.tags, bound.pool].every(Object.isFrozen))
    t.strictSame((await bind(t, fields, yml('shop.tls.key: k'))).tls, { key: 'k', verify: true })
    await t.rejects(bind(t, fields, yml('shop.tls.verify: no')), {
      message: 'shop.tls.key is required',
      action: 'SHOP_TLS_KEY',
    })
  },
)

t.test(
  'unions, free-form values, field aliases and the own TypeBox of the user bind',
  async (t) => {
    const fields = OwnType.Object({
      hops: OwnType.Union([OwnType.String(), OwnType.Integer()]),
      origins: OwnType.Union([OwnType.Boolean(), OwnType.Array(OwnType.String())]),
      extra: OwnType.Unknown(),
      pool: OwnType.Object({ size: OwnType.Integer() }, { aliases: ['hikari'] }),
    })
    const bound = await bind(
      t,
      fields,
      yml('shop: { hops: 2, origins: [a, b], extra: { a: [1, 2], b: x }, hikari.size: 3 }'),
    )
    t.strictSame(bound, {
      hops: 2,
      origins: ['a', 'b'],
      extra: { a: ['1', '2'], b: 'x' },
      pool: { size: 3 },
    })
  },
)

t.test(
  'a failed binding lists every bad value with its key, value, origin and what was expected',
  async (t) => {
    const fields = {
      port: Type.Integer({ maximum: 65_535 }),
      open: Type.Boolean(),
      contact: Type.String({ format: 'email' }),
      hosts: Type.Array(Type.String(), { minItems: 2 }),
      even: Type.Refine(
        Type.Integer(),
        (value) => value % 2 === 0,
        () => 'be even',
      ),
      title: Type.String(),
      db: Type.Object({ host: Type.String({ default: '' }) }),
      name: Type.String(),
    }
    const files = yml(
      'shop:\n  port: 70000\n  contact: nobody\n  hosts: [a]\n  even: 3\n  title: [a]\n  db: mysql',
    )
    const { message } = await t.rejects(
      bind(t, fields, files, { env: { SHOP_OPEN: 'maybe' } }),
      invalid,
    )
    const parts = [
      'shop.port = "70000" (application.yml:2:9): it must be <= 65535',
      'shop.open = "maybe" (environment variable SHOP_OPEN): expected a boolean',
      'shop.contact = "nobody" (application.yml:3:12): it must match format "email"',
      'shop.hosts (application.yml:4:11) must NOT have fewer than 2 items',
      'be even',
      'shop.title (application.yml:6:10) is a list',
      'shop.db = "mysql" (application.yml:7:7): expected keys and values',
      'shop.name is required',
    ]
    for (const part of parts) t.match(message, part)
  },
)

t.test('secrets are masked in messages and in what is shown', async (t) => {
  const files = yml(
    [
      'shop:',
      '  seal: hunter2',
      '  api-token: hunter2',
      '  url: mysql://app:${PIECE}@db/shop',
      '  port: x${shop.api-token}',
      '  harmless: plain',
    ].join('\n'),
  )
  const env = { PIECE: 'hunter2', SPRING_APPLICATION_JSON: '{"other":{"password":"hunter2"}}' }
  const config = await load(t, files, { env, args: ['--db.secret=hunter2'] })
  const strict = {
    seal: Secret({ minLength: 20 }),
    apiToken: Type.Integer(),
    url: Type.String({ maxLength: 3 }),
    port: Type.Integer(),
  }
  const error = t.throws(() => config.bind(properties('shop', strict)), invalid)
  const explained = config.explain(
    properties('shop', { seal: Secret(), url: Type.String(), harmless: Type.String() }),
  )
  t.match(error.message, /^4\. /m)
  t.notMatch(JSON.stringify([error.message, error.stack, config.sources(), explained]), 'hunter2')
  t.strictSame(explained.at(-1), {
    key: 'shop.harmless',
    value: 'plain',
    origin: 'application.yml:6:13',
  })
})

t.test('a deprecated property warns, or fails at level error', async (t) => {
  const field = (level) => ({
    old: Type.Optional(
      Type.String({ deprecated: { reason: 'It is slow.', replacement: 'shop.new', level } }),
    ),
  })
  const config = await load(t, yml('shop.old: a'))
  t.strictSame(config.bind(properties('shop', field())), { old: 'a' })
  t.strictSame(config.warnings, [
    'shop.old (application.yml:1:11) is deprecated. It is slow. Use shop.new instead.',
  ])
  t.throws(() => config.bind(properties('shop', field('error'))), {
    message: /It is slow\. Use shop\.new/,
  })
  t.strictSame(await bind(t, field('error'), {}), {})
})

t.test('keys such as __proto__ are harmless', async (t) => {
  const files = yml(
    '__proto__: { polluted: 1 }\nshop: { it: { __proto__: a, constructor: b }, free: { __proto__: { polluted: 1 } } }',
  )
  const options = {
    args: ['--__proto__.polluted=1', '--__proto__'],
    env: { LEAVEN_APPLICATION_JSON: '{"__proto__":{"polluted":1}}' },
  }
  const bound = await bind(t, { it: texts, free: Type.Unknown() }, files, options)
  t.strictSame(Object.entries(bound.it), [
    ['__proto__', 'a'],
    ['constructor', 'b'],
  ])
  t.strictSame([{}.polluted, bound.free.polluted], [undefined, undefined])
})
