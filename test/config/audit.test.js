import { bean, Config, onProperty, properties, starter, Type } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { yml } from '../support/config.js'

async function warningsOf(t, options) {
  return (await appFor(t, options)).logs.filter(({ level }) => level === 40).map(({ msg }) => msg)
}

const Sms = properties('sms', {
  enabled: Type.Boolean({ default: true }),
  from: Type.Optional(Type.String()),
})

t.test('a misspelt key is a warning with its place and a suggestion', async (t) => {
  t.strictSame(
    await warningsOf(t, { files: yml('server:\n  prot: 9000\nspring.aplication.name: a') }),
    [
      'Unknown property server.prot (application.yml:2:9). Did you mean server.port?',
      'Unknown property spring.aplication.name (application.yml:3:25). Did you mean leaven.application.name?',
    ],
  )
})

t.test('in strict mode it is an error, before any bean exists', async (t) => {
  const components = [bean({ create: () => t.fail('it must not be made') })]
  const error = await failureOf(t, {
    components,
    files: yml('server.prot: 9000\nleaven.config.strict: true'),
  })
  t.match(error, {
    code: 'LEAVEN_CONFIG_UNKNOWN_KEY',
    message: /application\.yml:1:14.*server\.port/,
  })
})

t.test(
  'keys that conditions, placeholders, aliases, profiles or beans read are known',
  async (t) => {
    const text = [
      'feature.on: true',
      'brand: Maple',
      'overridden: x',
      'base: &base { name: "${brand}" }',
      'spring.application: { <<: *base }',
      'server.port: ${overridden}',
      'read.by-bean: 1',
      'spring.profiles: { active: eu, group: { prod: [a, b] } }',
    ]
    const components = [
      bean({
        when: [onProperty('feature.on')],
        inject: { Config },
        create: ({ Config }) => Config.get('read.byBean'),
      }),
    ]
    t.strictSame(
      await warningsOf(t, {
        components,
        files: yml(text.join('\n')),
        args: ['--verbose'],
        env: { SERVER_PROT: '1' },
      }),
      [],
    )
  },
)

t.test('Spring keys without a meaning here share one line, even in strict mode', async (t) => {
  const files = yml(
    'spring.jpa: { show-sql: true, open-in-view: false }\nserver.tomcat.threads.max: 9\nleaven.config.strict: true',
  )
  t.strictSame(await warningsOf(t, { files }), [
    'These Spring Boot properties have no meaning here: spring.jpa.show-sql, spring.jpa.open-in-view, server.tomcat.threads.max.',
  ])
})

t.test('a key of a starter that is off says why it has no effect', async (t) => {
  const when = [onProperty('sms.enabled')]
  for (const definition of [
    { properties: [Sms] },
    { beans: (config) => (config.bind(Sms), [bean({ inject: { Sms }, create: () => 1 })]) },
  ]) {
    const starters = [starter({ name: 'sms', when, ...definition })]
    t.strictSame(await warningsOf(t, { starters, files: yml('sms.from: a\nsms.enabled: false') }), [
      "sms.from (application.yml:1:11) has no effect, because starter 'sms' is off: property 'sms.enabled' is 'false' (application.yml:2:14).",
    ])
  }
})

t.test('the faults of all groups are one error', async (t) => {
  const error = await failureOf(t, {
    starters: [starter({ name: 'sms', properties: [Sms] })],
    properties: {
      'sms.enabled': 'perhaps',
      'server.port': 'eighty',
      'leaven.main.banner-mode': 'loud',
    },
  })
  for (const value of ['perhaps', 'eighty', 'loud']) t.match(error.message, value)
})

t.test('a failure mentions the typo that may have caused it', async (t) => {
  const Sender = bean({ when: [onProperty('sms.host')], create: () => 1 })
  const error = await failureOf(t, {
    components: [bean({ inject: { Sender }, create: () => 2 })],
    files: yml('sms.hots: a'),
  })
  t.match(error, {
    code: 'LEAVEN_BEAN_MISSING',
    message: /sms\.hots \(application\.yml:1:11\)\. Did you mean sms\.host\?/,
  })
})
