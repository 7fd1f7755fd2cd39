import { setTimeout as sleep } from 'node:timers/promises'
import {
  Application,
  bean,
  FailureAnalyzer,
  LeavenError,
  Listener,
  properties,
  Runner,
  ServerOptions,
  start,
  starter,
  Type,
} from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { folder } from '../support/folders.js'

const STAGES = [
  'starting',
  'configured',
  'selected',
  'started',
  'ready',
  'stopping',
  'stopped',
  'failed',
]
const recorder = (events) =>
  Object.fromEntries(STAGES.map((stage) => [stage, () => events.push(stage)]))
const runner = (run, options) => bean({ provides: Runner, create: () => run, ...options })

t.test('start-up and shutdown go through the stages in order', async (t) => {
  const [events, heardByBean] = [[], []]
  const note = (event) => () => events.push(event)
  const plugin = (fastify) =>
    void fastify.addHook('onClose', async () => events.push('fastify closed'))
  const app = await appFor(t, {
    listeners: [recorder(events)],
    starters: [starter({ name: 'probe', plugin })],
    components: [
      bean({ create: note('bean made'), destroy: note('bean destroyed') }),
      bean({ provides: Listener, create: () => recorder(heardByBean) }),
      runner(note('second runner'), { order: 2 }),
      runner(() => sleep(5).then(note('first runner')), { order: 1 }),
    ],
  })
  t.equal(app.stage, 'ready')
  await Promise.all([app.close(), app.close()])
  t.equal(
    events.join(', '),
    'starting, configured, selected, bean made, started, first runner, second runner, ready, ' +
      'stopping, fastify closed, bean destroyed, stopped',
  )
  t.strictSame(heardByBean, ['started', 'ready', 'stopping', 'stopped'])
})

t.test('a runner gets the parsed arguments', async (t) => {
  let given
  await appFor(t, {
    args: ['import', '--dry', '--tag=a', '--tag=b', '--', '--raw'],
    components: [runner((args) => (given = args))],
  })
  t.same(given.options, { dry: [], tag: ['a', 'b'] })
  t.strictSame(given.positionals, ['import', '--raw'])
})

t.test('a failure at the last stage unwinds everything, and listeners hear of it', async (t) => {
  const events = []
  let url
  const error = await failureOf(t, {
    listen: true,
    listeners: [recorder(events), { started: (app) => (url = app.url) }],
    components: [
      bean({ create: () => 1, destroy: () => events.push('bean destroyed') }),
      runner(() => Promise.reject(new Error('boom')), { name: 'import' }),
    ],
  })
  t.match(error, { code: 'LEAVEN_RUNNER_FAILED', message: /'import'.*boom/ })
  t.strictSame(events.slice(3), ['started', 'failed', 'bean destroyed'])
  await t.rejects(fetch(url), { cause: { code: 'ECONNREFUSED' } })
})

t.test('at configured, a listener adds a source and beans', async (t) => {
  const Shop = properties('shop', { a: Type.String(), b: Type.String(), c: Type.String() })
  const Added = bean({ inject: { shop: Shop }, create: ({ shop }) => shop })
  const configured = ({ addSource, addBeans }) => {
    addSource('vault', { shop: { a: 'vault', b: 'vault' }, secret: 'resolved' })
    addBeans(Added)
  }
  const files = { 'application.yml': 'shop: { a: file, b: file, c: "${secret}" }' }
  const app = await appFor(t, { files, env: { SHOP_B: 'env' }, listeners: [{ configured }] })
  t.strictSame(await app.get(Added), { a: 'vault', b: 'env', c: 'resolved' })
})

t.test('a listener that throws stops start-up, but not shutdown', async (t) => {
  const boom = () => Promise.reject(new Error('boom'))
  t.match(await failureOf(t, { listeners: [{ selected: boom }] }), {
    code: 'LEAVEN_LISTENER_FAILED',
    message: "'selected': boom",
  })

  let destroyed = false
  const components = [bean({ create: () => 1, destroy: () => (destroyed = true) })]
  const app = await appFor(t, { components, listeners: [{ stopping: boom }], keepOpen: true })
  await t.rejects(app.close(), { code: 'LEAVEN_SHUTDOWN_FAILED' })
  t.ok(destroyed)
})

t.test('a destroy that never ends does not hold up the rest', async (t) => {
  let destroyed = false
  const pool = bean({ create: () => 1, destroy: () => (destroyed = true) })
  const stuck = bean({
    name: 'stuck',
    inject: { pool },
    create: () => 1,
    destroy: () => new Promise(() => {}),
  })
  const app = await appFor(t, {
    components: [stuck],
    properties: { 'spring.lifecycle.timeout-per-shutdown-phase': '50ms' },
    keepOpen: true,
  })
  await t.rejects(app.close(), { message: "'stuck': it did not finish within 50 ms" })
  t.ok(destroyed)
})

t.test('closing during start-up destroys the bean under way and begins no other', async (t) => {
  const events = []
  const first = bean({
    inject: { app: Application },
    create: ({ app }) => (void app.close(), sleep(10)),
    destroy: () => events.push('destroyed'),
  })
  const error = await failureOf(t, {
    components: [bean({ inject: { first }, create: () => events.push('made') })],
  })
  t.equal(error.code, 'LEAVEN_START_INTERRUPTED')
  t.strictSame(events, ['destroyed'])
})

t.test('a runner may close the application', async (t) => {
  const closer = bean({
    provides: Runner,
    inject: { app: Application },
    create:
      ({ app }) =>
      () =>
        app.close(),
  })
  t.equal((await appFor(t, { components: [closer] })).stage, 'stopped')
})

t.test('a FailureAnalyzer explains the errors that it knows', async (t) => {
  const analyzer = (error) =>
    error.code === 'E_CREDIT'
      ? new LeavenError('SMS_NO_CREDIT', 'No credit.', { action: 'Top up.' })
      : undefined
  const components = [
    bean({ create: () => Promise.reject(Object.assign(new Error('402'), { code: 'E_CREDIT' })) }),
    bean({ provides: FailureAnalyzer, create: () => () => JSON.parse('{') }),
    bean({ provides: FailureAnalyzer, create: () => analyzer }),
  ]
  t.match(await failureOf(t, { components }), { code: 'SMS_NO_CREDIT', action: 'Top up.' })
})

t.test(
  'beans are made before Fastify, so a slow one does not meet the plugin time-out',
  async (t) => {
    let made = false
    const components = [
      bean({ create: () => sleep(20).then(() => (made = true)) }),
      bean({ provides: ServerOptions, create: () => ({ pluginTimeout: 54_321 }) }),
    ]
    const plugin = (fastify) =>
      t.strictSame([made, fastify.initialConfig.pluginTimeout], [true, 54_321])
    await appFor(t, { components, starters: [starter({ name: 'probe', plugin })] })
    t.equal(t.count, 1)
  },
)

t.test('the checked properties are published as fastify.config', async (t) => {
  const groups = [
    properties('shop.http-client', { maxSize: Type.Integer() }),
    properties('shop', { open: Type.Boolean({ default: true }) }),
  ]
  const app = await appFor(t, {
    starters: [starter({ name: 'shop', properties: groups })],
    env: { SHOP_HTTP_CLIENT_MAX_SIZE: '4' },
  })
  t.strictSame(app.fastify.config.shop, { httpClient: { maxSize: 4 }, open: true })
  t.ok(Object.isFrozen(app.fastify.config.shop))
  t.equal(app.fastify.leaven, app)
})

t.test('start does not listen, and touches no signals', async (t) => {
  const before = process.listenerCount('SIGTERM')
  const app = await start({ root: folder(t), env: {}, logDestination: { write() {} } })
  t.teardown(() => app.close())
  t.equal(app.url, undefined)
  t.notOk(app.fastify.server.listening)
  t.equal(process.listenerCount('SIGTERM'), before)
})
