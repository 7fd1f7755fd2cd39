import { bean, Config, LeavenError, Logger, properties, starter, token, Type, wrap } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'

const Sms = properties('sms', { url: Type.String({ default: 'http://127.0.0.1:9/' }) })
const parse = ({ settings }) => new URL(settings.url)
const gateway = (options) =>
  bean({
    name: 'gateway',
    inject: { settings: Sms },
    check: parse,
    create: (_, url) => url,
    ...options,
  })
const broken = { 'sms.url': 'nowhere' }

t.test('a check gets the settings alone, runs once, and hands its result on', async (t) => {
  const seen = []
  const Gateway = gateway({
    inject: { settings: Sms, config: Config, log: Logger },
    async check(configured) {
      seen.push(Object.keys(configured))
      return parse(configured)
    },
  })
  const sms = starter({
    name: 'sms',
    inject: { settings: Sms },
    check: parse,
    plugin: (fastify, _, url) => fastify.decorate('smsPort', url.port),
  })
  const app = await appFor(t, { components: [Gateway], starters: [sms] })
  t.equal((await app.get(Gateway)).port, '9')
  t.equal(app.fastify.smsPort, '9')
  t.same(seen, [['settings', 'config']])
})

t.test('all faults are reported together, before any bean is created', async (t) => {
  let created = false
  const refusing = starter({
    name: 'refusing',
    check() {
      throw new LeavenError('SMS_NO_CREDIT', 'No credit.', { action: 'Top it up.' })
    },
  })
  const error = await failureOf(t, {
    components: [bean({ create: () => (created = true) }), gateway()],
    starters: [refusing],
    properties: broken,
  })
  t.equal(error.code, 'LEAVEN_CHECK_FAILED')
  t.match(error.message, /Bean 'gateway' .* failed its check: Invalid URL\n2\. No credit\./)
  t.match(error.action, 'Top it up.')
  t.notOk(created)
})

t.test('a lazy bean stops start-up only if start-up needs it', async (t) => {
  const Gateway = gateway({ lazy: true })
  const app = await appFor(t, { components: [Gateway], properties: broken })
  await t.rejects(app.get(Gateway), { code: 'LEAVEN_CHECK_FAILED' })

  let created = false
  const user = bean({ inject: { Gateway }, create: () => 1 })
  const components = [bean({ create: () => (created = true) }), Gateway, user]
  t.equal((await failureOf(t, { components, properties: broken })).code, 'LEAVEN_CHECK_FAILED')
  t.notOk(created)
})

t.test('settings that a bean provides or wraps are checked as that bean gives them', async (t) => {
  const url = 'http://127.0.0.1:7/'
  for (const vault of [
    wrap(Sms, { create: async () => ({ url }) }),
    bean({ provides: Sms, create: async () => ({ url }) }),
  ]) {
    const Gateway = gateway()
    const app = await appFor(t, { components: [Gateway, vault], properties: broken })
    t.equal((await app.get(Gateway)).port, '7')
  }
})

t.test('a check can warn, and ask whether a key has a provider', async (t) => {
  const [Here, Absent] = [token('here'), token('absent')]
  const check = (_, { warn, has }) => warn(`${has(Here)} and ${has(Absent)}`)
  const here = bean({ provides: Here, create: () => 1 })
  const app = await appFor(t, { components: [here, gateway({ check })] })
  t.match(
    app.logs.filter(({ level }) => level === 40),
    [{ name: 'gateway', msg: 'true and false' }],
  )
})

t.test('a check that never ends meets the time limit of beans', async (t) => {
  const error = await failureOf(t, {
    components: [gateway({ check: () => new Promise(() => {}) })],
    properties: { 'leaven.main.bean-timeout': '20ms' },
  })
  t.match(error.message, 'outlasted leaven.main.bean-timeout (20 ms)')
})
