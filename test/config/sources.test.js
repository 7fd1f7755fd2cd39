import { properties, Type } from 'leaven'
import t from 'tap'
import { bind, load, yml } from '../support/config.js'

const title = { title: Type.String() }
const syntax = (message, action = /./) => ({ code: 'LEAVEN_CONFIG_SYNTAX', message, action })

t.test('each source beats the one before it, and says where a value came from', async (t) => {
  const layers = [
    ['application.yaml:1:4', { files: { 'application.yaml': 'a: 1' } }],
    ['application.yml:2:4', { files: yml('\na: 1') }],
    ['application.properties:1:3', { files: { 'application.properties': 'a=1' } }],
    [
      'config/application.yml:1:4',
      { files: { 'config/application.yml': 'a: 1', 'config/..data/application.yml': 'a: 2' } },
    ],
    ['application-default.yml:1:4', { files: { 'application-default.yml': 'a: 1' } }],
    ['.env:1:3', { files: { '.env': 'A=1' } }],
    ['environment variable A', { env: { A: '1' } }],
    [
      'environment variable LEAVEN_APPLICATION_JSON (JSON)',
      { env: { LEAVEN_APPLICATION_JSON: '{"a":1}' } },
    ],
    ['command line argument --a', { args: ['--a=1'] }],
    ["the 'properties' option", { properties: { a: 1 } }],
  ]
  let all = {}
  for (const [origin, layer] of layers) {
    all = {
      ...all,
      ...layer,
      files: { ...all.files, ...layer.files },
      env: { ...all.env, ...layer.env },
    }
    t.equal((await load(t, all.files, all)).origin('a'), origin)
  }
})

t.test('spring. is another spelling of leaven., and the stronger source still wins', async (t) => {
  const config = await load(
    t,
    yml('leaven: { a: file, b: file }\nspring: { b: spring, c: "${spring.a}" }'),
    { env: { SPRING_A: 'env' } },
  )
  t.strictSame(
    ['leaven.a', 'spring.b', 'leaven.c'].map((key) => config.get(key)),
    ['env', 'file', 'env'],
  )
})

t.test('PORT and DATABASE_URL stand in while the proper variables are not set', async (t) => {
  const read = async (env) => {
    const config = await load(t, yml('server.port: 1\nspring.datasource.url: file'), { env })
    return [config.get('server.port'), config.get('leaven.datasource.url')]
  }
  t.strictSame(await read({ PORT: '2', DATABASE_URL: 'platform' }), ['2', 'platform'])
  t.strictSame(
    await read({
      PORT: '2',
      SERVER_PORT: '3',
      DATABASE_URL: 'platform',
      SPRING_DATASOURCE_URL: 'own',
    }),
    ['3', 'own'],
  )
})

t.test('unrelated variables are never bound, and never fatal', async (t) => {
  const env = {
    SHOP: 'corner',
    SHOP_PORT: 'tcp://127.0.0.1:80',
    SHOP_PORT_80_TCP_ADDR: '127.0.0.1',
    SHOP_SERVICE_HOST: '127.0.0.1',
    SHOP_HOSTS_FILE: '/etc/hosts',
    SHOP_POOL: 'deep',
    DEBUG: 'express:*',
    PS1: '${unset}',
  }
  const fields = {
    port: Type.Integer(),
    serviceHost: Type.Optional(Type.String()),
    hosts: Type.Array(Type.String()),
    pool: Type.Optional(Type.Object({ size: Type.Integer() })),
  }
  const config = await load(
    t,
    yml('shop: { port: "${SHOP_PORT:81}", hosts: "${SHOP_SERVICE_HOST}" }'),
    { env },
  )
  t.strictSame(config.bind(properties('shop', fields)), { port: 81, hosts: ['127.0.0.1'] })
  t.equal(config.get('debug'), undefined)
})

t.test('variables reach keys of several words inside maps and lists', async (t) => {
  const depot = Type.Object({
    maxSize: Type.Integer(),
    tags: Type.Optional(Type.Array(Type.String())),
  })
  const env = {
    SHOP_BY_NAME_OLD_TOWN_MAXSIZE: '2',
    SHOP_BYNAME_NEW_TOWN_MAX_SIZE: '3',
    SHOP_BY_NAME_NEW_TOWN_TAGS_0: 'x',
  }
  const files = yml('shop.by-name:\n  oldTown.max-size: 1\n  a.example.test: { max-size: 4 }')
  t.strictSame(
    (await bind(t, { byName: Type.Record(Type.String(), depot) }, files, { env })).byName,
    {
      oldTown: { maxSize: 2 },
      'a.example.test': { maxSize: 4 },
      'new-town': { maxSize: 3, tags: ['x'] },
    },
  )
})

t.test(
  'a bare flag is true, nothing after -- is a setting, and a null in JSON hides nothing',
  async (t) => {
    const fields = { ...title, open: Type.Boolean(), port: Type.Optional(Type.Integer()) }
    const options = {
      args: ['--shop.open', '--', '--shop.title=late'],
      env: { LEAVEN_APPLICATION_JSON: '{"shop":{"title":null}}' },
    }
    t.strictSame(await bind(t, fields, yml('shop.title: file'), options), {
      title: 'file',
      open: true,
    })
    await t.rejects(bind(t, fields, {}, { args: ['--shop.port', '80'] }), {
      action: '--shop.port=value',
    })
  },
)

t.test('.env has quotes, comments, export and values of several lines', async (t) => {
  const text =
    '# note\nexport A=x#y # note\nB = "two\nlines\\t\\"q\\"" # note\nC=\'$raw\\n # kept\'\nD=\nE=#hash\nLEAVEN_PROFILES_ACTIVE=eu'
  const config = await load(t, { '.env': text })
  t.strictSame(
    ['A', 'B', 'C', 'D', 'E'].map((key) => config.get(key)),
    ['x#y', 'two\nlines\t"q"', '$raw\\n # kept', '', '#hash'],
  )
  t.strictSame(config.profiles, ['eu'])
  await t.rejects(load(t, { '.env': 'A=1\nB="open' }), syntax('.env:2:3'))
  await t.rejects(load(t, { '.env': 'A=1\n\njust words' }), syntax('.env:3'))
})

t.test('imports chain, hold placeholders, and load each file once', async (t) => {
  const files = {
    ...yml('next: b\nleaven.config.import: ${next}.yml\nfrom: main'),
    'b.yml': 'leaven.config.import: c.properties, application.yml\nfrom: b',
    'c.properties': 'leaven.config.import=b.yml\nfrom=c\n!---\nlast=yes',
  }
  const config = await load(t, files)
  t.strictSame([config.get('from'), config.get('last')], ['c', 'yes'])
  t.equal(config.sources().filter(({ name }) => name === 'b.yml').length, 1)
})

t.test('what only Spring Boot can do is named as the cause', async (t) => {
  await t.rejects(load(t, yml('spring.config.import: configserver:http://127.0.0.1:1')), {
    message: "uses 'configserver:'",
  })
  t.match((await load(t, yml('spring.config.import: "optional:configserver:"'))).warnings, [
    /is skipped/,
  ])
  await t.rejects(load(t, yml('spring.profiles.active: "@env@"')), { message: /'@env@': a Maven/ })
  await t.rejects(
    load(t, yml('version: @project.version@')),
    syntax('@project.version@ is a Maven'),
  )
})

t.test('a document for a cloud platform applies only there', async (t) => {
  const files = yml(
    'a: anywhere\n---\nspring.config.activate.on-cloud-platform: kubernetes\na: cluster',
  )
  t.equal((await load(t, files)).get('a'), 'anywhere')
  t.equal(
    (await load(t, files, { env: { KUBERNETES_SERVICE_HOST: '127.0.0.1' } })).get('a'),
    'cluster',
  )
})

t.test('a byte-order mark, UTF-16, CRLF and Latin-1 give the values of a clean file', async (t) => {
  const clean = {
    'application.yml': 'shop:\n  title: Café Müller\n',
    'application.properties': 'shop.title=Café Müller\n',
    '.env': 'SHOP_TITLE=Café Müller\n',
  }
  for (const [name, text] of Object.entries(clean)) {
    const utf16 = (mark) => Buffer.from(mark + text, 'utf16le')
    const forms = [
      `\uFEFF${text}`,
      text.replaceAll('\n', '\r\n'),
      utf16('\uFEFF'),
      utf16('\uFEFF').swap16(),
      utf16(''),
    ]
    if (name.endsWith('.properties')) forms.push(Buffer.from(text, 'latin1'))
    for (const form of forms)
      t.strictSame(await bind(t, title, { [name]: form }), { title: 'Café Müller' }, name)
  }
})

t.test('where the encoding cannot be known, a message says so', async (t) => {
  const unknown = {
    code: 'LEAVEN_CONFIG_UNREADABLE',
    message: /encoding of .* cannot be known: line 1/,
    action: 'UTF-8',
  }
  const properties = (hex) => ({
    'application.properties': Buffer.concat([Buffer.from('a='), Buffer.from(hex, 'hex')]),
  })
  await t.rejects(load(t, yml(Buffer.from('a: Café', 'latin1'))), unknown)
  await t.rejects(load(t, properties('c4e3bac3')), unknown, 'GBK')
  await t.rejects(load(t, properties('e920c3a9')), unknown, 'Latin-1 mixed with UTF-8')
  t.match(
    (await load(t, properties('cff0e8e2e5f2'))).warnings,
    [/taken to be Latin-1/],
    'Windows-1251',
  )
})

t.test(
  'slips in YAML are errors with file, line and remedy, and never quote the line',
  async (t) => {
    const slips = [
      [
        'shop:\n  title:hunter2',
        syntax(/application\.yml:2:3.*no space after 'title:'/, "'title: ...'"),
      ],
      [
        'shop:\n  title:hunter2\n  open: true',
        syntax(/application\.yml:2:3.*no space after 'title:'/),
      ],
      [
        'shop:\n  open: true\n  title:hunter2',
        syntax(/application\.yml:3:3.*no space after 'title:'/),
      ],
      ['title:hunter2', syntax('application.yml:1:1', 'space after the colon')],
      ['shop:\n\ttitle: hunter2', syntax(/application\.yml:2:1.*tab/, 'spaces')],
      ['shop:\n\u00a0\u00a0title: hunter2', syntax(/application\.yml:2:1.*no-break space/)],
      [
        'shop:\n  title: hunter2\n  title: b',
        syntax(/application\.yml:3:3: duplicate key 'title'.*2:3/),
      ],
      ['shop.title: hunter2\nshop: { title: b }', syntax("duplicate key 'shop.title'")],
      ...[
        '"hunter2',
        '*hunter2',
        '!hunter2',
        '&hunter2',
        '%hunter2',
        'hunter2: x',
        '"a\\qhunter2"',
        '|hunter2',
      ].map((value) => [`shop:\n  title: ${value}`, syntax('application.yml:2:', /quote/)]),
    ]
    for (const [text, expected] of slips) {
      const error = await t.rejects(bind(t, title, yml(text)), expected, JSON.stringify(text))
      t.notMatch(error.stack + error.action, 'hunter2')
    }
  },
)

t.test('beyond the limits, configuration is refused', async (t) => {
  const doubling = (line) => Array.from({ length: 40 }, (_, i) => line(i + 1, i)).join('\n')
  const beyond = {
    size: yml(`a: ${'x'.repeat(4 * 1024 * 1024)}`),
    'flow nesting': yml(`a: ${'['.repeat(20_000)}${']'.repeat(20_000)}`),
    'dotted nesting': { 'application.properties': `${'a.'.repeat(100)}a=1` },
    aliases: yml(
      `k0: &k0 [x, x]\n${doubling((i, before) => `k${i}: &k${i} [*k${before}, *k${before}]`)}`,
    ),
    merges: yml(
      `k0: &k0 { x: 1 }\n${doubling((i, before) => `k${i}: &k${i} { <<: [*k${before}, *k${before}] }`)}`,
    ),
    growth: yml(`k0: xx\n${doubling((i, before) => `k${i}: \${k${before}}\${k${before}}`)}`),
    depth: yml(`k40: "${'${a:'.repeat(5000)}${'}'.repeat(5000)}"`),
  }
  for (const [name, files] of Object.entries(beyond)) {
    await t.rejects(
      async () => (await load(t, files)).get('k40'),
      { code: 'LEAVEN_CONFIG_LIMIT' },
      name,
    )
  }
})

t.test('below the limits, large files load', async (t) => {
  const lines = Array.from({ length: 20_000 }, (_, i) => `    k${i}: *one`)
  const fields = { sizes: Type.Record(Type.String(), Type.Integer({ minimum: 1 })) }
  const { sizes } = await bind(t, fields, yml(`one: &one 1\nshop:\n  sizes:\n${lines.join('\n')}`))
  t.equal(
    Object.values(sizes).reduce((a, b) => a + b),
    20_000,
  )
})
