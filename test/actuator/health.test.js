import { once } from 'node:events'
import { createServer } from 'node:net'
import { bean, Runner } from 'leaven'
import t from 'tap'
import { appFor } from '../support/app.js'
import { databaseFor, needs } from '../support/databases.js'
import { eventually } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'
import { mailOptions, smtpServer } from '../support/smtp.js'
import {
  gate,
  indicator,
  managed,
  messagesOf,
  optionsFor,
  orders,
  read,
  refused,
  statusOf,
} from './managed.js'

const DETAILS = { 'endpoint.health.show-details': 'always' }
const saying = (name, status, details) => indicator(name, () => ({ status, details }))

t.test('the worst status wins, and decides the HTTP status', async (t) => {
  for (const [statuses, status, code] of [
    [['UP', 'UNKNOWN'], 'UP', 200],
    [['UP', 'OUT_OF_SERVICE'], 'OUT_OF_SERVICE', 503],
    [['OUT_OF_SERVICE', 'DOWN'], 'DOWN', 503],
  ]) {
    const app = await managed(t, {}, { components: statuses.map((it) => saying(it, it)) })
    const response = await app.inject('/actuator/health')
    t.same([response.json().status, response.statusCode], [status, code])
  }
})

t.test('the order of statuses and their HTTP statuses can be set', async (t) => {
  const app = await managed(
    t,
    {
      'endpoint.health.status.order': 'out-of-service,down',
      'endpoint.health.status.http-mapping.out-of-service': 429,
    },
    { components: [saying('a', 'DOWN'), saying('b', 'OUT_OF_SERVICE')] },
  )
  t.equal(await statusOf(app, 'health'), 429)
})

t.test('components and details are shown only as far as the properties say', async (t) => {
  const components = [saying('queue', 'UP', { waiting: 3 })]
  const some = await managed(t, { 'endpoint.health.show-components': 'always' }, { components })
  t.strictSame((await read(some, 'health')).components.queue, { status: 'UP' })
  t.strictSame(await read(some, 'health/queue'), { status: 'UP' })

  const app = await managed(t, DETAILS, { components })
  const health = await read(app, 'health')
  t.same(Object.keys(health.components), [
    'diskSpace',
    'livenessState',
    'ping',
    'queue',
    'readinessState',
  ])
  t.same(await read(app, 'health/queue'), { status: 'UP', details: { waiting: 3 } })
  t.equal(await statusOf(app, 'health/nothing'), 404)
})

t.test('indicators run in parallel, and callers share a run that is under way', async (t) => {
  const [first, second] = [gate(), gate()]
  let runs = 0
  const components = [
    indicator('a', async () => (runs++, first.open(), await second.opened, { status: 'UP' })),
    indicator('b', async () => (await first.opened, { status: 'UP' })),
    indicator('c', () => (arrivals++, { status: 'UP' })),
  ]
  let arrivals = 0
  const app = await managed(t, {}, { components })
  const answers = [statusOf(app, 'health')]
  await eventually(() => arrivals === 1)
  answers.push(statusOf(app, 'health'))
  await eventually(() => arrivals === 2)
  second.open()
  t.same(await Promise.all(answers), [200, 200])
  t.equal(runs, 1)
})

t.test('a hung indicator is DOWN, is told to stop, and is asked again next time', async (t) => {
  const signals = []
  const hung = indicator('hung', (signal) =>
    signals.push(signal) === 1 ? new Promise(() => {}) : { status: 'UP' },
  )
  const app = await managed(
    t,
    { ...DETAILS, 'endpoint.health.timeout': '20ms' },
    { components: [hung] },
  )
  const response = await app.inject('/actuator/health/hung')
  t.equal(response.statusCode, 503)
  t.same(response.json(), { status: 'DOWN', details: { error: 'Error: No answer within 20 ms' } })
  await eventually(() => signals[0].aborted)
  t.equal(await statusOf(app, 'health/hung'), 200)
})

t.test(
  'an indicator that throws or answers nonsense is DOWN, and no secret gets out',
  async (t) => {
    const loop = { size: 1n, password: 'hunter2' }
    loop.self = loop
    const components = [
      indicator('throws', () => {
        throw new Error('No route to amqp://app:hunter2@queue')
      }),
      indicator('mute', () => {}),
      saying('odd', 'UP', loop),
    ]
    const app = await managed(t, DETAILS, { components })
    t.match((await read(app, 'health')).components, {
      throws: { status: 'DOWN', details: { error: 'amqp://app:******@queue' } },
      mute: { status: 'DOWN', details: { error: 'must return { status }' } },
      odd: { status: 'UP', details: { size: '1', password: '******', self: '[nested]' } },
    })
    t.notMatch(JSON.stringify(app.logs), 'hunter2')
  },
)

t.test('an error is shown with its cause', async (t) => {
  const server = createServer((socket) => socket.once('data', () => socket.end()))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close())
  const components = [
    indicator('payments', () => fetch(`http://127.0.0.1:${server.address().port}`)),
    indicator('twice', () => Promise.reject(new AggregateError([new Error('Refused')]))),
  ]
  t.match((await read(await managed(t, DETAILS, { components }), 'health')).components, {
    payments: { details: { error: /fetch failed: \w/ } },
    twice: { details: { error: 'AggregateError: Refused' } },
  })
})

t.test(
  'details keep maps and sets, and lose bytes, secrets in names and endless webs',
  async (t) => {
    const web = Array.from({ length: 12 }, () => ({}))
    for (const node of web) Object.assign(node, web)
    const details = {
      'amqp://app:hunter2@queue': new Map(
        Object.entries({ waiting: new Set([3]), token: 'hunter2' }),
      ),
      greeting: Buffer.from('hunter2'),
      web,
    }
    const app = await managed(t, DETAILS, { components: [saying('queue', 'UP', details)] })
    t.has((await read(app, 'health/queue')).details, {
      'amqp://app:******@queue': { waiting: [3], token: '******' },
      greeting: '[7 bytes]',
    })
  },
)

t.test('going down and coming back are each logged once', async (t) => {
  const statuses = ['UP', 'DOWN', 'DOWN', 'UP']
  const app = await managed(
    t,
    {},
    { components: [indicator('queue', () => ({ status: statuses.shift() }))] },
  )
  while (statuses.length > 0) await read(app, 'health')
  t.same(messagesOf(app, 40), ["Health of 'queue' is DOWN"])
  t.equal(messagesOf(app, 30).at(-1), "Health of 'queue' is UP")
})

t.test('the disk is DOWN below its threshold, and an indicator can be switched off', async (t) => {
  const full = { ...DETAILS, 'health.diskspace.threshold': '4000TB' }
  t.match(await read(await managed(t, full), 'health/diskSpace'), {
    status: 'DOWN',
    details: { free: Number, total: Number, threshold: 4000 * 1024 ** 4 },
  })
  t.equal(
    await statusOf(await managed(t, { ...full, 'health.diskspace.enabled': false }), 'health'),
    200,
  )

  const env = {
    MANAGEMENT_HEALTH_DEFAULTS_ENABLED: 'false',
    MANAGEMENT_HEALTH_PING_ENABLED: 'true',
  }
  const { components } = await read(await managed(t, full, { env }), 'health')
  t.same(Object.keys(components), ['livenessState', 'ping', 'readinessState'])
})

t.test('a group has its own members, details and path', async (t) => {
  const app = await managed(
    t,
    {
      'endpoint.health.group.storage': {
        include: 'diskSpace,queue',
        exclude: 'diskSpace',
        'show-details': 'always',
        'additional-path': 'server:/storagez',
      },
    },
    { components: [saying('queue', 'UP', { waiting: 3 }), saying('mail', 'DOWN')] },
  )
  const queue = { status: 'UP', details: { waiting: 3 } }
  t.same(await read(app, 'health'), {
    status: 'DOWN',
    groups: ['liveness', 'readiness', 'storage'],
  })
  t.same(await read(app, 'health/storage'), { status: 'UP', components: { queue } })
  t.same(await read(app, 'health/storage/queue'), queue)
  t.equal(await statusOf(app, 'health/storage/mail'), 404)
  t.same((await app.inject('/storagez')).json(), { status: 'UP', components: { queue } })
})

t.test('an unknown member of a group, or two indicators of one name, stop start-up', async (t) => {
  const code = 'LEAVEN_HEALTH_INVALID'
  const typo = { 'endpoint.health.group.readiness.include': 'bd' }
  t.match(await refused(t, typo), { code, message: /readiness\.include names 'bd'.*diskSpace/ })
  await managed(t, { ...typo, 'endpoint.health.validate-group-membership': false })
  const components = [saying('queue', 'UP'), saying('queue', 'UP')]
  t.match(await refused(t, {}, { components }), { code, message: /Two beans.*'queue'/ })
})

t.test('the probes leave out outside services, unless they are included', async (t) => {
  const components = [saying('db', 'DOWN')]
  const probesOf = (app) =>
    Promise.all(['liveness', 'readiness'].map((it) => statusOf(app, `health/${it}`)))
  t.same(await probesOf(await managed(t, {}, { components })), [200, 200])
  const including = { 'endpoint.health.group.readiness.include': 'db' }
  t.same(await probesOf(await managed(t, including, { components })), [200, 503])
  t.same(await probesOf(await managed(t, { 'endpoint.health.probes.enabled': false })), [404, 404])
})

t.test('readiness is down until the runners finish, and liveness is not', async (t) => {
  const [running, finished] = [gate(), gate()]
  const starting = managed(
    t,
    // Naming other members must not drop the application's own state.
    { 'endpoint.health.group.readiness.include': 'ping' },
    {
      listen: true,
      listeners: [{ started: ({ url }) => running.open(url) }],
      components: [bean({ provides: Runner, create: () => () => finished.opened })],
    },
  )
  const url = `${await running.opened}/actuator/health`
  const readiness = await fetch(`${url}/readiness`)
  t.same([readiness.status, await readiness.json()], [503, { status: 'OUT_OF_SERVICE' }])
  t.equal((await fetch(`${url}/liveness`)).status, 200)
  finished.open()
  await starting
  t.equal((await fetch(`${url}/readiness`)).status, 200)
})

t.test('readiness is down for the very first listener of shutdown', async (t) => {
  const seen = []
  const stopping = async ({ fastify }) =>
    void seen.push(await statusOf(fastify, 'health/readiness'))
  await (await managed(t, {}, { keepOpen: true, listeners: [{ stopping }] })).close()
  t.same(seen, [503])
})

t.test('during the shutdown delay, readiness is down and requests are still served', async (t) => {
  const app = await managed(
    t,
    { 'endpoint.health.probes': { 'shutdown-delay': '5s', 'add-additional-paths': true } },
    { listen: true, keepOpen: true, components: [orders] },
  )
  const codeOf = async (path) => (await fetch(app.url + path)).status
  t.equal(await codeOf('/readyz'), 200)
  const closing = app.close()
  t.same(await Promise.all(['/readyz', '/livez', '/orders/1'].map(codeOf)), [503, 200, 200])
  await closing
  await t.rejects(codeOf('/livez'))
})

t.test('a database that stops answering is DOWN, and then recovers', needs.postgres, async (t) => {
  const database = await databaseFor(t, 'postgres')
  const proxy = await faultProxy(t, database.port)
  const app = await managed(
    t,
    { ...DETAILS, 'endpoint.health.timeout': '500ms' },
    { packages: ['pg'], properties: { 'leaven.datasource.url': database.urlAt(proxy.port) } },
  )
  const isUp = async () => (await statusOf(app, 'health/db')) === 200
  await eventually(isUp)
  proxy.mode = 'silent'
  t.match(await read(app, 'health'), { status: 'DOWN', components: { db: { status: 'DOWN' } } })
  t.equal(await statusOf(app, 'health/readiness'), 200)
  proxy.mode = 'open'
  proxy.cut()
  await eventually(isUp)
})

t.test('mail is a component', async (t) => {
  const app = await appFor(t, mailOptions(await smtpServer(t), {}, optionsFor(DETAILS)))
  t.equal((await read(app, 'health/mail')).status, 'UP')
})

const KEPT = { 'endpoint.health.cache.time-to-live': '1h' }

t.test('a kept result serves every path, and each caller sees only their part', async (t) => {
  let runs = 0
  const components = [indicator('mail', async () => ({ status: 'DOWN', details: { run: ++runs } }))]
  const group = { include: 'mail', 'show-details': 'always', 'additional-path': 'server:/mailz' }
  const app = await managed(t, { ...KEPT, 'endpoint.health.group.inner': group }, { components })
  const paths = ['health/inner', 'health/inner/mail', 'health', '../mailz']
  t.same(await Promise.all(paths.map((path) => statusOf(app, path))), [503, 503, 503, 503])
  t.same(await read(app, 'health/inner/mail'), { status: 'DOWN', details: { run: 1 } })
  t.same(Object.keys(await read(app, 'health')), ['status', 'groups'])
  t.equal(await statusOf(app, 'health/mail'), 404)
  t.equal(runs, 1)
})

t.test('a kept result expires', async (t) => {
  let runs = 0
  const components = [indicator('mail', () => ({ status: ++runs > 1 ? 'UP' : 'DOWN' }))]
  const app = await managed(t, { 'endpoint.health.cache.time-to-live': '30ms' }, { components })
  await eventually(async () => (await statusOf(app, 'health')) === 200)
  t.equal(runs, 2)
})

t.test("the application's own state is never kept", async (t) => {
  const seen = []
  const look = async ({ fastify }) =>
    void seen.push([await statusOf(fastify, 'health/readiness'), await statusOf(fastify, 'health')])
  const listeners = [{ started: look, ready: look, stopping: look }]
  await (await managed(t, KEPT, { keepOpen: true, listeners })).close()
  t.same(seen.map(String), ['503,503', '200,200', '503,503'])
})
