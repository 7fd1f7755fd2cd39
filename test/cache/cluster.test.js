import { Cluster } from 'ioredis'
import { bean } from 'leaven'
import { Redis } from 'leaven/cache'
import t from 'tap'
import { failureOf } from '../support/app.js'
import { eventually } from '../support/processes.js'
import { freePort } from '../support/programs.js'
import { needsRedisServer, PATIENCE, startRedis } from '../support/redis.js'
import { certificates } from '../support/smtp.js'
import { briefProcess, instanceWith, shareEverything, sslFor, underRedis } from './deployments.js'

// Most of the time goes to waiting for the servers to agree.
t.jobs = 2

const SLOTS = 16_384
const password = 'of-cluster'

async function startNode(t, options) {
  const bus = await freePort()
  const lines = [
    'cluster-enabled yes',
    `cluster-port ${bus}`,
    'cluster-announce-ip 127.0.0.1',
    'cluster-node-timeout 2000',
    `masterauth ${password}`,
    'repl-diskless-sync-delay 0',
  ]
  const node = await startRedis(t, lines, { password, ...options })
  return { ...node, bus, id: await node.client.cluster('MYID') }
}

/** Primaries that share the slots evenly, and after them nodes that have none. */
async function startCluster(t, { primaries, spares = 0, ...options }) {
  const nodes = []
  while (nodes.length < primaries + spares) nodes.push(await startNode(t, options))
  for (const [index, { client }] of nodes.entries()) {
    const [from, to] = [index, index + 1].map((share) => Math.floor((share * SLOTS) / primaries))
    await client.cluster('SET-CONFIG-EPOCH', index + 1)
    if (index < primaries) await client.cluster('ADDSLOTSRANGE', from, to - 1)
  }
  for (const [index, { client }] of nodes.entries()) {
    for (const { port, bus } of nodes.slice(0, index))
      await client.cluster('MEET', '127.0.0.1', port, bus)
  }
  for (const { client } of nodes) {
    await eventually(async () => (await client.cluster('INFO')).includes('cluster_state:ok'))
  }
  return nodes
}

t.test(
  'a cluster is used, through a move of a slot and the death of a primary',
  needsRedisServer,
  async (t) => {
    const nodes = await startCluster(t, { primaries: 3, spares: 1 })
    const [first, second, third, replica] = nodes
    await eventually(() => replica.client.cluster('REPLICATE', first.id).catch(() => false))
    const settings = { password, 'cluster.nodes': [`127.0.0.1:${await freePort()}`, first.address] }
    const [a, b] = await Promise.all([1, 2].map(() => instanceWith(t, settings)))
    await shareEverything(t, a, b)
    t.strictSame(a.warnings(), [])
    t.match(await a.health(), { details: { server: first.address, version: /^\d+\./ } })
    t.equal(await (await a.app.get(Redis)).incr('visits'), 1)
    const own = bean({
      provides: Redis,
      create: () =>
        new Cluster([second.address], { redisOptions: { password, stringNumbers: true } }),
      destroy: (client) => client.disconnect(),
    })
    const withOwn = await instanceWith(t, {}, { components: [own] })
    await shareEverything(t, a, withOwn)
    t.strictSame(withOwn.warnings(), [])
    await withOwn.app.close()
    t.match(await briefProcess(t, settings), { code: 0, stdout: /^kept$/m, stderr: /^$/ })

    const [here, there] = [a.caches.named('a'), b.caches.named('a')]
    for (const key of ['kept', 'deleted']) await here.set(key, 'old')
    const slot = await third.client.cluster('KEYSLOT', '{a}')
    const migrate = (keys) =>
      third.client.migrate(
        '127.0.0.1',
        second.port,
        '',
        0,
        30_000,
        'AUTH',
        password,
        'KEYS',
        ...keys,
      )
    await second.client.cluster('SETSLOT', slot, 'IMPORTING', third.id)
    await third.client.cluster('SETSLOT', slot, 'MIGRATING', second.id)
    await migrate(['shop:cache:v1:{a}:entry:deleted'])
    await here.delete('deleted')
    t.equal(await there.get('deleted'), undefined, 'while the slot moves')
    await migrate(await third.client.cluster('GETKEYSINSLOT', slot, 100))
    for (const { client } of [second, third, first])
      await client.cluster('SETSLOT', slot, 'NODE', second.id)
    t.equal(await eventually(() => there.get('kept')), 'old')
    t.equal(await here.get('deleted'), undefined, 'after it has moved')

    await eventually(async () => (await replica.client.info()).includes('master_link_status:up'))
    await first.stop()
    t.equal(await a.caches.named('b').getOrLoad('during', () => 'loaded'), 'loaded')
    await eventually(async () => (await replica.client.role())[0] === 'master')
    await shareEverything(t, a, b)

    await second.stop()
    await t.resolves(eventually(async () => (await a.health()).status === 'DOWN'))
  },
)

t.test(
  'over TLS, a cluster is found again after all of it was down',
  needsRedisServer,
  async (t) => {
    // Its certificate has only the name, and it announces an address.
    const identity = certificates(t, 'DNS:localhost')
    const [node] = await startCluster(t, { primaries: 1, identity })
    const settings = { password, 'cluster.nodes': `localhost:${node.port}`, ...sslFor(identity) }
    const [a, b] = await Promise.all([1, 2].map(() => instanceWith(t, settings)))
    await shareEverything(t, a, b)

    const properties = { ...PATIENCE, ...underRedis({ ...settings, password: 'hunter2' }) }
    const error = await failureOf(t, { properties })
    t.match(error, { code: 'LEAVEN_REDIS_REFUSED', message: /WRONGPASS/ })
    t.notMatch(error.message, /hunter2/)

    await node.stop()
    await eventually(async () => (await a.health()).status === 'DOWN')
    t.match(await briefProcess(t, settings), { code: 0, stdout: /out of reach/, stderr: /^$/ })
    await startCluster(t, { primaries: 1, identity, port: node.port })
    await shareEverything(t, a, b)
  },
)

t.test('a single server that is named as a cluster stops start-up', needsRedisServer, async (t) => {
  const { address } = await startRedis(t)
  const properties = { ...PATIENCE, 'leaven.redis.cluster.nodes': address }
  t.match(await failureOf(t, { properties }), {
    code: 'LEAVEN_REDIS_REFUSED',
    message: /cluster support disabled/,
  })
})
