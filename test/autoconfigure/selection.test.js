import fc from 'fast-check'
import Fastify from 'fastify'
import { all, bean, onBean, onMissingBean, onProperty, optional, starter, token } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { folder } from '../support/folders.js'

const Store = token('store')
const store = (name, ...when) => bean({ provides: Store, name, when, create: () => name })
const fallback = (name, options) =>
  starter({ name, beans: [store(name, onMissingBean())], ...options })
const storesOf = async (t, options) => (await appFor(t, options)).get(all(Store))

async function orderOf(t, definitions) {
  const order = []
  await appFor(t, {
    starters: definitions.map((it) => starter({ ...it, plugin: () => order.push(it.name) })),
  })
  return order.join(' ')
}

t.test(
  "a starter's default steps aside for the application's bean, even for its fallback",
  async (t) => {
    const starters = [fallback('memory')]
    t.strictSame(await storesOf(t, { starters }), ['memory'])
    t.strictSame(await storesOf(t, { starters, components: [store('mine')] }), ['mine'])
    t.strictSame(await storesOf(t, { starters, components: [store('mine', onMissingBean())] }), [
      'mine',
    ])
  },
)

t.test("a fallback steps aside for a later starter's bean", async (t) => {
  const redis = starter({ name: 'redis', after: ['memory'], beans: [store('redis')] })
  t.strictSame(await storesOf(t, { starters: [fallback('memory'), redis] }), ['redis'])
})

t.test('between two fallbacks, the earlier starter wins', async (t) => {
  t.strictSame(await storesOf(t, { starters: [fallback('b'), fallback('a')] }), ['a'])
  t.strictSame(await storesOf(t, { starters: [fallback('a'), fallback('b', { before: ['a'] })] }), [
    'b',
  ])
})

t.test('the result does not depend on the order of declaration', async (t) => {
  const [A, B, C, D] = ['a', 'b', 'c', 'd'].map(token)
  const provide = (provides, name, ...when) => bean({ provides, name, when, create: () => name })
  const parts = [
    provide(A, 'needs-b', onBean(B)),
    provide(D, 'first-d', onMissingBean()),
    provide(D, 'second-d', onMissingBean()),
    starter({ name: 'alpha', when: [onBean(A)], beans: [provide(Store, 'needs-a')] }),
    starter({
      name: 'beta',
      beans: [provide(B, 'needs-c', onBean(C)), provide(A, 'spare-a', onMissingBean())],
    }),
    starter({ name: 'gamma', when: [onMissingBean(C)], beans: [provide(C, 'only-c')] }),
  ]
  const root = folder(t)
  const orders = fc.shuffledSubarray(parts, { minLength: parts.length })
  for (const order of fc.sample(orders, { seed: 7, numRuns: 15 })) {
    const [starters, components] = [true, false].map((is) =>
      order.filter((it) => (it.kind === 'starter') === is),
    )
    const app = await appFor(t, { root, starters, components })
    const values = await Promise.all([A, B, C, D, Store].map((key) => app.get(key)))
    t.strictSame(values, ['needs-b', 'needs-c', 'only-c', 'first-d', 'needs-a'])
  }
})

t.test('a bean that is injected by reference needs no listing', async (t) => {
  const Inner = bean({ name: 'inner', create: () => 'real' })
  const outer = (options) =>
    bean({ provides: Store, inject: { inner: Inner }, create: ({ inner }) => inner, ...options })
  t.strictSame(await storesOf(t, { components: [outer()] }), ['real'])

  const standIn = bean({ provides: Inner, create: () => 'stand-in' })
  t.strictSame(
    await storesOf(t, { components: [outer(), standIn] }),
    ['stand-in'],
    'unless another provides it',
  )

  const app = await appFor(t, { components: [outer({ when: [onProperty('unset')] })] })
  t.equal(await app.get(optional(Inner)), undefined, 'and it is off when its only user is')
})

t.test(
  "injecting a starter's bean by reference does not get around the starter's conditions",
  async (t) => {
    for (const form of [(beans) => beans, (beans) => () => beans]) {
      const Owned = bean({ name: 'owned', create: () => 1 })
      const starters = [
        starter({ name: 'owner', when: [onProperty('owner.on')], beans: form([Owned]) }),
      ]
      const components = [bean({ inject: { Owned }, create: () => 2 })]
      t.match(await failureOf(t, { starters, components }), { message: "Starter 'owner' would" })
    }
  },
)

t.test('starters are sorted by name, then order, then before and after', async (t) => {
  t.equal(await orderOf(t, [{ name: 'b' }, { name: 'c' }, { name: 'a' }]), 'a b c')
  t.equal(
    await orderOf(t, [{ name: 'a', order: 1 }, { name: 'b' }, { name: 'c', order: -1 }]),
    'c b a',
  )
  t.equal(
    await orderOf(t, [
      { name: 'a', after: ['b', 'absent'] },
      { name: 'b', order: 9 },
    ]),
    'b a',
  )
  t.equal(await orderOf(t, [{ name: 'a' }, { name: 'b' }, { name: 'c', before: ['a'] }]), 'c a b')
})

t.test('a circle of before and after is refused', async (t) => {
  const starters = [
    starter({ name: 'a', after: ['b'], before: ['c'] }),
    starter({ name: 'b', after: ['c'] }),
    starter({ name: 'c' }),
  ]
  t.match(await failureOf(t, { starters }), {
    code: 'LEAVEN_STARTER_CYCLE',
    message: 'a → b → c → a',
  })
})

t.test(
  'exclusions from the option and the property add up, and an unknown one is an error',
  async (t) => {
    const starters = [fallback('memory'), fallback('redis')]
    const app = await appFor(t, {
      starters,
      exclude: ['memory'],
      env: { SPRING_AUTOCONFIGURE_EXCLUDE: 'redis' },
    })
    t.strictSame(await app.get(all(Store)), [])
    t.strictSame(app.report.exclusions, ['memory', 'redis'])
    t.match(await failureOf(t, { starters, exclude: ['reddis'] }), {
      code: 'LEAVEN_STARTER_UNKNOWN',
      message: "Did you mean 'redis'?",
    })
  },
)

t.test('one starter listed twice counts once, and two of one name are refused', async (t) => {
  const once = starter({ name: 'once', beans: [store('once')] })
  t.strictSame(await storesOf(t, { starters: [once, once] }), ['once'])
  t.match(await failureOf(t, { starters: [once, fallback('once')] }), {
    code: 'LEAVEN_STARTER_DUPLICATE',
  })
})

t.test("the report has Spring Boot's shape, and --debug prints it", async (t) => {
  const starters = [
    fallback('plain'),
    fallback('off', { when: [onProperty('a'), onProperty('b')] }),
    fallback('gone'),
  ]
  const app = await appFor(t, { starters, exclude: ['gone'], args: ['--debug', '--a'] })
  t.strictSame(app.report.positiveMatches['plain#plain'], [
    { condition: 'onMissingBean', message: "no bean provides 'store'" },
  ])
  t.strictSame(app.report.negativeMatches.off, {
    notMatched: [{ condition: 'onProperty', message: "property 'b' is not set" }],
    matched: [
      { condition: 'onProperty', message: "property 'a' is 'true' (command line argument --a)" },
    ],
  })
  t.ok(app.report.unconditionalClasses.includes('plain'))
  t.match(
    app.logs[0].msg,
    /Positive matches:[^]*Negative matches:[^]*- property 'b' is not set[^]*Exclusions:\n {2}gone[^]*Unconditional starters:[^]*plain/,
  )
  t.match(
    app.describe().starters.find(({ name }) => name === 'off'),
    { active: false, remedy: 'set b' },
  )
})

t.test('a starter is a real Fastify plugin, and says so where there is no Leaven', async (t) => {
  const hello = starter({
    name: 'hello',
    inject: { store: Store },
    plugin: (it, { store }) => it.decorate('store', store),
  })
  const { fastify } = await appFor(t, { starters: [hello, fallback('memory')] })
  t.equal(fastify.store, 'memory')
  t.ok(fastify.hasPlugin('hello'))
  await t.rejects(Fastify().register(hello).ready(), {
    code: 'LEAVEN_STARTER_NOT_MANAGED',
    action: /leavenPlugin/,
  })
})

t.test('a plugin that throws is named', async (t) => {
  const plugin = (fastify) => void fastify.register(() => Promise.reject(new Error('boom')))
  const error = await failureOf(t, { starters: [starter({ name: 'fragile', plugin })] })
  t.match(error, { code: 'LEAVEN_PLUGIN_FAILED', message: /'fragile'.*boom/ })
})
