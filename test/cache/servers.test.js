import { optional } from 'leaven'
import { Redis } from 'leaven/cache'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { bystander } from '../support/bystander.js'
import { eventually } from '../support/processes.js'
import { freePort } from '../support/programs.js'
import { faultProxy } from '../support/proxy.js'
import { needsRedisServer, startRedis } from '../support/redis.js'
import { instanceWith, underRedis } from './deployments.js'

const port = await freePort()
const nowhere = `127.0.0.1:${port}`
const sentinel = { 'sentinel.master': 'main', 'sentinel.nodes': nowhere }
const cluster = { 'cluster.nodes': nowhere }

async function warningsOf(t, options) {
  const { logs } = await appFor(t, options)
  return logs
    .filter(({ level }) => level === 40)
    .map(({ msg }) => msg)
    .join('\n')
}

t.test('nodes that cannot be used stop start-up, and are not quoted', async (t) => {
  const nodes = [
    '127.0.0.1',
    '127.0.0.1:0',
    '127.0.0.1:65536',
    '::1:1',
    `redis://:hunter2@${nowhere}`,
  ]
  const cases = [
    ...nodes.map((node) => [{ 'cluster.nodes': [nowhere, node] }, /cluster\.nodes\[1\]/]),
    [{ 'sentinel.nodes': nowhere }, /which primary/],
    [{ ...cluster, database: 1 }, /only database 0/],
  ]
  for (const [settings, message] of cases) {
    const error = await failureOf(t, { properties: underRedis(settings) })
    t.match(error, { code: 'LEAVEN_REDIS_NODES_INVALID', message })
    t.notMatch(error.message, /hunter2/)
  }
})

t.test('a setting that has no effect is named', async (t) => {
  const url = `redis://${nowhere}`
  const cases = [
    [{ ...sentinel, ...cluster, port }, /cluster\.nodes, leaven\.redis\.port have no effect/],
    [{ ...cluster, url }, /the host in leaven\.redis\.url has no effect/],
    [{ url, 'sentinel.master': 'main' }, /sentinel\.master has no effect/],
    [{ 'sentinel.master': 'main' }, /sentinel\.master .*no effect/],
    [{ url, 'ssl.enabled': false, 'ssl.bundle': 'redis' }, /ssl\.bundle has no effect/],
    [{ url, 'lettuce.pool.max-active': 8 }, /lettuce\.pool\.max-active/],
  ]
  for (const [settings, warning] of cases) {
    t.match(await warningsOf(t, { properties: underRedis(settings) }), warning)
  }
  const env = {
    SPRING_DATA_REDIS_CLUSTER_NODES_0: nowhere,
    SPRING_DATA_REDIS_CLUSTER_MAX_REDIRECTS: '3',
    SPRING_DATA_REDIS_LETTUCE_READ_FROM: 'replica',
  }
  t.match(await warningsOf(t, { env }), /^SPRING_DATA_REDIS_LETTUCE_READ_FROM has no effect/)
})

t.test('an empty URL or an empty list of nodes turns Redis off', async (t) => {
  for (const settings of [
    { ...sentinel, url: '' },
    { ...sentinel, 'sentinel.nodes': '' },
  ]) {
    const app = await appFor(t, { properties: underRedis(settings) })
    t.equal(await app.get(optional(Redis)), undefined)
  }
})

t.test(
  'a test reaches no server that the files name, whichever kind it names itself',
  async (t) => {
    const server = await bystander(t)
    const address = `127.0.0.1:${server.port}`
    const inFiles = [
      { sentinel: { master: 'main', nodes: [address], password: '${SENTINEL_PASSWORD}' } },
      { cluster: { nodes: address } },
      { url: `redis://${address}` },
    ]
    for (const redis of inFiles) {
      const files = { 'application.yml': { spring: { data: { redis } } } }
      t.equal(await (await appFor(t, { files })).get(optional(Redis)), undefined)
      for (const own of [{ host: '127.0.0.1', port }, sentinel, cluster]) {
        const password = { 'sentinel.password': '' }
        const properties = underRedis(own === sentinel ? { ...own, ...password } : own)
        t.match(await warningsOf(t, { files, properties }), `ECONNREFUSED ${nowhere}`)
      }
    }
    t.equal(server.connections, 0)
  },
)

t.test(
  'a database that turns out not to exist does not become database 0',
  needsRedisServer,
  async (t) => {
    const server = await startRedis(t, ['databases 1'])
    const proxy = Object.assign(await faultProxy(t, server.port), { mode: 'refuse' })
    const { health, caches } = await instanceWith(t, { url: `redis://127.0.0.1:${proxy.port}/1` })
    proxy.mode = 'open'
    await eventually(async () => {
      await caches.named('tags').set('k', 1)
      const refusals = /cmdstat_select:calls=(\d+)/.exec(await server.client.info('commandstats'))
      return refusals?.[1] > 1
    })
    t.has(await health(), { status: 'DOWN' })
    t.equal(await server.client.dbsize(), 0)
  },
)
