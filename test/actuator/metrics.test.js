import { bean, Meters, starter } from 'leaven'
import { Metrics } from 'leaven/actuator'
import { Mailer } from 'leaven/mail'
import t from 'tap'
import { appFor } from '../support/app.js'
import { mailOptions, note, smtpServer } from '../support/smtp.js'
import { ALL, managed, messagesOf, optionsFor, orders, read, statusOf } from './managed.js'

/** The scraped lines that start with `prefix`. */
async function scrape(app, prefix) {
  const { body } = await app.inject('/actuator/prometheus')
  return body.split('\n').filter((line) => line.startsWith(prefix))
}

const figuresOf = ({ measurements }) =>
  Object.fromEntries(measurements.map(({ statistic, value }) => [statistic, value]))

async function metricsFor(t, management) {
  const app = await managed(t, { ...ALL, ...management })
  return { app, metrics: await app.get(Metrics) }
}

t.test('requests are counted by method, status and route pattern, never by URL', async (t) => {
  const early = starter({
    name: 'early',
    order: -5000,
    plugin: (fastify) => fastify.register(async (scope) => scope.get('/files/*', () => 'file')),
  })
  const app = await managed(t, ALL, { components: [orders], starters: [early] })
  for (const url of ['/orders/1', '/orders/2?full', '/files/a/b', '/nowhere', '/elsewhere']) {
    await app.inject(url)
  }
  await app.inject({ method: 'DELETE', url: '/orders/3' })
  t.same(await scrape(app, 'http_server_requests_seconds_count'), [
    'http_server_requests_seconds_count{method="GET",outcome="SUCCESS",status="200",uri="/orders/:id"} 2',
    'http_server_requests_seconds_count{method="GET",outcome="SUCCESS",status="200",uri="/files/*"} 1',
    'http_server_requests_seconds_count{method="GET",outcome="CLIENT_ERROR",status="404",uri="NOT_FOUND"} 2',
    'http_server_requests_seconds_count{method="DELETE",outcome="SERVER_ERROR",status="500",uri="/orders/:id"} 1',
  ])
})

t.test('a metric is summed up over the tags that are not asked for', async (t) => {
  const app = await managed(t, ALL, { components: [orders] })
  for (const method of ['GET', 'GET', 'DELETE']) await app.inject({ method, url: '/orders/1' })
  const path = 'metrics/http.server.requests?tag=uri:/orders/:id'
  const metric = await read(app, path)
  t.match(metric, { name: 'http.server.requests', baseUnit: 'seconds' })
  t.match(figuresOf(metric), { COUNT: 3, TOTAL_TIME: Number, MAX: Number })
  t.same(metric.availableTags[0], { tag: 'method', values: ['GET', 'DELETE'] })
  t.equal(figuresOf(await read(app, `${path}&tag=status:500`)).COUNT, 1)
  t.equal(await statusOf(app, `${path}&tag=status:418`), 404)
  t.equal(await statusOf(app, `${path}&tag=status`), 400)
  t.equal(await statusOf(app, 'metrics/nothing'), 404)
})

t.test('the process, the pool and mail have metrics', async (t) => {
  const options = optionsFor(ALL, {
    packages: ['nodemailer', 'libsql'],
    properties: { 'leaven.datasource.url': 'sqlite::memory:' },
  })
  const app = await appFor(t, mailOptions(await smtpServer(t), {}, options))
  await (await app.get(Mailer)).send(note)
  t.same(await scrape(app, 'mail_sent'), ['mail_sent_total 1'])
  t.match(await scrape(app, 'db_connections_max'), [/^db_connections_max\{pool=".+"\} 1$/])
  t.match(await scrape(app, 'process_resident_memory_bytes'), [/ \d+$/])
  t.ok((await read(app, 'metrics')).names.includes('process.uptime'))
  t.match(await read(app, 'metrics/process.resident.memory'), { baseUnit: 'bytes' })
  t.match(
    (await app.inject('/actuator/prometheus')).headers['content-type'],
    'text/plain; version=0.0.4',
  )
})

t.test(
  'counters and gauges are scraped with their tags, escaped, and the common tags',
  async (t) => {
    const { app, metrics } = await metricsFor(t, { 'metrics.tags.application': 'shop' })
    const declare = () =>
      metrics.counter('orders.placed', { description: 'Orders.', tags: ['sales.channel'] })
    declare().increment({ 'sales.channel': 'a "b"\nc' })
    declare().increment({ 'sales.channel': 'a "b"\nc' }, 2)
    metrics.gauge('orders.waiting').set(-7)
    t.same(await scrape(app, 'orders'), [
      String.raw`orders_placed_total{sales_channel="a \"b\"\nc",application="shop"} 3`,
      'orders_waiting{application="shop"} -7',
    ])
    t.same(await scrape(app, '# TYPE orders'), [
      '# TYPE orders_placed_total counter',
      '# TYPE orders_waiting gauge',
    ])
    t.same(figuresOf(await read(app, 'metrics/orders.placed?tag=application:shop')), { COUNT: 3 })
  },
)

t.test('a timer is a histogram in seconds, with a maximum', async (t) => {
  const { app, metrics } = await metricsFor(t)
  const timer = metrics.timer('bake')
  for (const ms of [250, 500, 60_000]) timer.record(ms)
  const figures = Object.fromEntries((await scrape(app, 'bake')).map((line) => line.split(' ')))
  t.has(figures, {
    'bake_seconds_bucket{le="0.1"}': '0',
    'bake_seconds_bucket{le="0.25"}': '1',
    'bake_seconds_bucket{le="30"}': '2',
    'bake_seconds_bucket{le="+Inf"}': '3',
    bake_seconds_sum: '60.75',
    bake_seconds_count: '3',
    bake_seconds_max: '60',
  })
  t.equal(await timer.time(async () => 'loaf'), 'loaf')
  await t.rejects(
    timer.time(() => Promise.reject(new Error('Burnt'))),
    /Burnt/,
  )
  t.equal(figuresOf(await read(app, 'metrics/bake')).COUNT, 5)
})

t.test('a figure that makes no sense is dropped', async (t) => {
  const { app, metrics } = await metricsFor(t)
  for (const amount of [-1, NaN, Infinity, '2', 1]) metrics.counter('loaves').increment({}, amount)
  t.same(await scrape(app, 'loaves'), ['loaves_total 1'])
})

t.test('tags without end do not fill the memory, and are warned about once', async (t) => {
  const { app, metrics } = await metricsFor(t)
  const visits = metrics.counter('visits', { tags: ['user'] })
  for (let user = 0; user < 10_005; user++) visits.increment({ user })
  t.equal((await scrape(app, 'visits')).length, 10_000)
  t.match(messagesOf(app, 40), { length: 1, 0: /'visits' has 10000 combinations/ })
})

t.test('one name cannot be two metrics', async (t) => {
  const { metrics } = await metricsFor(t)
  metrics.counter('orders.placed')
  const conflict = { code: 'LEAVEN_METRIC_CONFLICT' }
  t.throws(() => metrics.gauge('orders.placed'), conflict)
  t.throws(() => metrics.counter('orders.placed', { tags: ['channel'] }), conflict)
  t.throws(() => metrics.counter('orders_placed'), conflict)
})

t.test('a meter that cannot be read does not spoil the scrape', async (t) => {
  const meter = (name, read) => ({ name, description: name, type: 'gauge', read })
  const meters = [meter('oven.broken', () => undefined.heat), meter('oven.heat', () => 230)]
  const app = await managed(t, ALL, {
    components: [bean({ provides: Meters, create: () => meters })],
  })
  t.same(await scrape(app, 'oven'), ['oven_heat 230'])
  t.same(messagesOf(app, 40), ["Meter 'oven.broken' cannot be read"])
})

t.test('two applications in one process keep their metrics apart', async (t) => {
  const [one, other] = [await metricsFor(t), await metricsFor(t)]
  one.metrics.counter('loaves').increment()
  t.same(await scrape(other.app, 'loaves'), [])
})

t.test('while they are not exposed, Metrics still runs the work that it is given', async (t) => {
  const metrics = await (await managed(t)).get(Metrics)
  metrics.counter('loaves').increment()
  metrics.gauge('heat').set(230)
  t.equal(await metrics.timer('bake').time(() => 'loaf'), 'loaf')
})

t.test('a worker has Metrics, unless it brings its own', async (t) => {
  const properties = { 'leaven.main.web-application-type': 'none' }
  const Oven = bean({ name: 'oven', inject: { metrics: Metrics }, create: (it) => it.metrics })
  const metrics = await (await appFor(t, { properties, components: [Oven] })).get(Oven)
  metrics.counter('loaves').increment()
  t.equal(await metrics.timer('bake').time(() => 'loaf'), 'loaf')

  const mine = {}
  const components = [Oven, bean({ provides: Metrics, create: () => mine })]
  t.equal(await (await appFor(t, { properties, components })).get(Oven), mine)
})

t.test('names without end do not fill the memory, and are warned about once', async (t) => {
  const { app, metrics } = await metricsFor(t)
  for (let user = 0; user < 10_005; user++) metrics.counter(`visits.${user}`).increment()
  t.equal((await read(app, 'metrics')).names.length, 10_000)
  t.match(messagesOf(app, 40), { length: 1, 0: /There are 10000 metrics/ })
})

t.test('whatever meters give, each line of the scrape is valid and comes once', async (t) => {
  const meter = (name, reading) => ({ name, type: 'gauge', read: () => reading })
  const meters = [
    meter('oven.trays', [{ tags: { a: '1', b: '2' }, value: 1 }]),
    meter('oven.trays', [{ tags: { b: '2', a: '1' }, value: 2n }]),
    meter('oven.heat', [{ value: 230 }, { tags: { zone: 'top' }, value: undefined }]),
  ]
  const components = [bean({ provides: Meters, create: () => meters })]
  t.same(await scrape(await managed(t, ALL, { components }), 'oven'), [
    'oven_trays{b="2",a="1"} 3',
    'oven_heat 230',
  ])
})
