import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises'
import { all, bean, optional, properties, token, Type, wrap } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'

const Greeting = token('greeting')
const greeting = (name, options) =>
  bean({ provides: Greeting, name, create: () => name, ...options })

t.test('tokens, classes, beans and properties groups are all keys', async (t) => {
  class Store {}
  const Settings = properties('shop', { title: Type.String({ default: 'corner' }) })
  const Count = bean({ create: async () => 3 })
  const Everything = bean({
    inject: { greeting: Greeting, store: Store, count: Count, settings: Settings },
    create: (dependencies) => dependencies,
  })
  const store = bean({ provides: Store, create: () => new Store() })
  const app = await appFor(t, { components: [Everything, greeting('hi'), store] })
  const everything = await app.get(Everything)
  t.strictSame(everything, {
    greeting: 'hi',
    store: new Store(),
    count: 3,
    settings: { title: 'corner' },
  })
  t.equal(everything.store, await app.get(Store), 'a bean is a singleton')
})

t.test('optional and all accept that nothing provides the key', async (t) => {
  const Probe = bean({
    inject: { one: optional(Greeting), many: all(Greeting) },
    create: (it) => it,
  })
  const app = await appFor(t, { components: [Probe] })
  t.strictSame(await app.get(Probe), { one: undefined, many: [] })
})

t.test('all is sorted by order, and primary settles a single injection', async (t) => {
  const components = [
    greeting('late', { order: 5 }),
    greeting('main', { primary: true }),
    greeting('early', { order: -1 }),
  ]
  const app = await appFor(t, { components })
  t.strictSame(await app.get(all(Greeting)), ['early', 'main', 'late'])
  t.equal(await app.get(Greeting), 'main')
})

t.test('beans of equal order stay as they were listed', async (t) => {
  const app = await appFor(t, { components: [greeting('b'), greeting('c'), greeting('a')] })
  t.strictSame(await app.get(all(Greeting)), ['b', 'c', 'a'])
})

t.test('a lazy bean is made once, on first use, and again after a failure', async (t) => {
  let calls = 0
  const Lazy = bean({
    lazy: true,
    async create() {
      if (++calls === 1) throw new Error('not yet')
      return calls
    },
  })
  const app = await appFor(t, { components: [Lazy] })
  t.equal(calls, 0)
  await t.rejects(app.get(Lazy), { code: 'LEAVEN_BEAN_CREATE_FAILED' })
  t.strictSame(await Promise.all([app.get(Lazy), app.get(Lazy)]), [2, 2])
})

t.test('independent beans are created in parallel', async (t) => {
  let arrived = 0
  const meet = async () => {
    for (arrived++; arrived < 2;) await tick()
    return arrived
  }
  const [a, b] = [bean({ create: meet }), bean({ create: meet })]
  const app = await appFor(t, {
    components: [a, b],
    properties: { 'leaven.main.bean-timeout': '20s' },
  })
  t.strictSame([await app.get(a), await app.get(b)], [2, 2])
})

t.test('wraps apply in order, and dependents get the result', async (t) => {
  const Mark = bean({ create: () => '!' })
  const Reader = bean({ inject: { text: Greeting }, create: ({ text }) => text })
  const components = [
    wrap(Greeting, { order: 2, inject: { mark: Mark }, create: (text, { mark }) => text + mark }),
    wrap(Greeting, { order: 1, create: async (text) => `<${text}>` }),
    greeting('hi'),
    Reader,
  ]
  t.equal(await (await appFor(t, { components })).get(Reader), '<hi>!')
})

t.test('beans are destroyed before what they depend on, even if one destroy throws', async (t) => {
  const destroyed = []
  const part = (name, inject) =>
    bean({
      name,
      inject,
      create: () => name,
      async destroy(value) {
        await tick()
        destroyed.push(value)
        if (name === 'repository') throw new Error('stuck')
      },
    })
  const pool = part('pool')
  const repository = part('repository', { pool })
  const app = await appFor(t, {
    components: [pool, part('service', { repository }), repository],
    keepOpen: true,
  })
  await t.rejects(app.close(), { code: 'LEAVEN_SHUTDOWN_FAILED', message: /'repository': stuck/ })
  t.strictSame(destroyed, ['service', 'repository', 'pool'])
})

t.test('a failed create is named, keeps its cause, and what was made is destroyed', async (t) => {
  const destroyed = []
  const destroy = (value) => destroyed.push(value)
  const cause = new Error('no route to mysql://app:hunter2@db/shop')
  const pool = bean({ create: () => 'pool', destroy })
  const underway = bean({ create: () => sleep(30, 'underway'), destroy })
  const broken = bean({
    name: 'broken',
    inject: { pool },
    create: () => Promise.reject(cause),
    destroy,
  })
  const never = bean({ inject: { broken }, create: () => t.fail('it must not be made') })
  const error = await failureOf(t, { components: [underway, never] })
  t.equal(error.code, 'LEAVEN_BEAN_CREATE_FAILED')
  t.match(error.message, /Bean 'broken' \(.*beans\.test\.js:\d+\) could not be created: no route/)
  t.notMatch(error.message, 'hunter2')
  t.equal(error.cause, cause)
  t.strictSame(destroyed, ['underway', 'pool'])
})

t.test('a slow create is logged by name, and one that never ends stops start-up', async (t) => {
  const slow = bean({ name: 'warmup', create: () => sleep(30) })
  const app = await appFor(t, {
    components: [slow],
    properties: { 'leaven.main.slow-bean-threshold': '5ms' },
  })
  t.ok(app.logs.some(({ level, msg }) => level === 40 && /'warmup'.* is slow/.test(msg)))

  const stuck = bean({ name: 'stuck', create: () => new Promise(() => {}) })
  const error = await failureOf(t, {
    components: [stuck],
    properties: { 'leaven.main.bean-timeout': '20ms' },
  })
  t.match(error, { code: 'LEAVEN_BEAN_TIMEOUT', message: /'stuck'/ })
})

t.test('a chain of 10,000 beans starts without overflowing the stack', async (t) => {
  let last = bean({ create: () => 1 })
  for (let i = 1; i < 10_000; i++) last = bean({ inject: { last }, create: ({ last }) => last + 1 })
  t.equal(await (await appFor(t, { components: [last] })).get(last), 10_000)
})
