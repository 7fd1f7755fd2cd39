import { bean, onProperty, properties, starter, token, Type } from 'leaven'
import { InfoContributor } from 'leaven/actuator'
import t from 'tap'
import { ALL, managed, orders, read } from './managed.js'

const contributor = (contribute) => bean({ provides: InfoContributor, create: () => contribute })

t.test('info has the name and version, and what contributors give at each request', async (t) => {
  let calls = 0
  const app = await managed(t, ALL, {
    files: { 'package.json': { version: '2.1.0' } },
    properties: { 'info.team': 'not shown by default' },
    components: [contributor(async () => ({ calls: ++calls, apiKey: 'hunter2' }))],
  })
  const build = { name: 'shop', version: '2.1.0' }
  t.same(await read(app, 'info'), { build, calls: 1, apiKey: '******' })
  t.match(await read(app, 'info'), { calls: 2 })
})

t.test('info shows the properties under info, the system and the process if asked', async (t) => {
  const on = { enabled: true }
  const app = await managed(
    t,
    { ...ALL, info: { env: on, os: on, process: on, build: { enabled: false } } },
    {
      env: { DB_PASSWORD: 'hunter2' },
      files: {
        'application.yml':
          'info:\n  app: { team: Bakers, owners: [Ada, Bo], note: "${DB_PASSWORD}" }',
      },
    },
  )
  const info = await read(app, 'info')
  t.same(Object.keys(info), ['os', 'process', 'node', 'app'])
  t.same(info.app, { team: 'Bakers', owners: ['Ada', 'Bo'], note: '******' })
  t.equal(info.process.pid, process.pid)
})

t.test('a hung contributor is a 503', async (t) => {
  const components = [contributor(() => new Promise(() => {}))]
  const app = await managed(t, { ...ALL, 'info.timeout': '10ms' }, { components })
  t.match(await read(app, 'info'), { status: 503, detail: /InfoContributor.*10 ms/ })
})

t.test('conditions tells what is on and off, and why', async (t) => {
  const starters = [starter({ name: 'sms', when: [onProperty('sms.url')] })]
  const { contexts } = await read(
    await managed(t, ALL, { starters, exclude: ['cache'] }),
    'conditions',
  )
  t.match(contexts.shop.positiveMatches.actuator, [{ condition: 'onWebApplication' }])
  t.same(contexts.shop.negativeMatches.sms, {
    notMatched: [{ condition: 'onProperty', message: "property 'sms.url' is not set" }],
    matched: [],
  })
  t.same(contexts.shop.exclusions, ['cache'])
})

t.test('beans tells what each bean provides and injects, and where it was declared', async (t) => {
  const Clock = token('clock')
  const settings = properties('users', { limit: Type.Integer({ default: 1 }) })
  const components = [
    bean({ provides: Clock, name: 'systemClock', create: () => Date }),
    bean({ name: 'users', inject: { clock: Clock, settings }, create: () => ({}) }),
  ]
  const { beans } = (await read(await managed(t, ALL, { components }), 'beans')).contexts.shop
  t.match(beans.systemClock, { aliases: ['clock'], scope: 'singleton', type: 'clock' })
  t.match(beans.users.resource, /endpoints\.test\.js:\d+$/)
  t.same(beans.users.dependencies, ['systemClock', 'users.*'])
})

t.test('mappings lists the routes of controllers, plugins and the actuator', async (t) => {
  const early = starter({
    name: 'early',
    order: -5000,
    plugin: (fastify) => void fastify.put('/plain', function upload() {}),
  })
  const app = await managed(t, ALL, { components: [orders], starters: [early] })
  const { mappings } = (await read(app, 'mappings')).contexts.shop
  const routes = mappings.dispatcherServlets.dispatcherServlet
  const handlers = Object.fromEntries(routes.map((it) => [it.predicate, it.handler]))
  t.has(handlers, {
    '{GET [/orders/:id]}': 'orders.find',
    '{DELETE [/orders/:id]}': 'orders.cancel',
    '{PUT [/plain]}': 'upload',
    '{POST [/actuator/loggers/*]}': 'actuator.loggers.write',
  })
  t.notMatch(Object.keys(handlers).join(), 'HEAD')
  t.match(routes.at(-1).details.requestMappingConditions, {
    methods: ['PUT'],
    patterns: ['/plain'],
  })
})

t.test('startup has an event for each stage, and for each bean that was created', async (t) => {
  const components = [
    bean({ name: 'eager', create: () => 1 }),
    bean({ name: 'idle', lazy: true, create: () => 1 }),
  ]
  const { events } = (await read(await managed(t, ALL, { components }), 'startup')).timeline
  const stages = events.filter(({ startupStep }) => startupStep.parentId === undefined)
  t.equal(
    stages.map(({ startupStep }) => startupStep.name).join(),
    'discover,scan,load config,select,bind,create beans,register plugins,listen,runners',
  )
  const eventOf = (name) => events.find(({ startupStep }) => startupStep.tags[0]?.value === name)
  t.match(eventOf('eager'), { duration: /^PT\d+\.\d+S$/, startupStep: { parentId: 5 } })
  t.equal(eventOf('idle'), undefined)
})
