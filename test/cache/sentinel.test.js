import { Redis } from 'leaven/cache'
import t from 'tap'
import { failureOf } from '../support/app.js'
import { eventually } from '../support/processes.js'
import { freePort } from '../support/programs.js'
import { faultProxy } from '../support/proxy.js'
import { needsRedisServer, PATIENCE, startRedis } from '../support/redis.js'
import { certificates } from '../support/smtp.js'
import { briefProcess, instanceWith, shareEverything, sslFor, underRedis } from './deployments.js'

/** A primary, its replica and a Sentinel, which has a password of its own. */
async function startSentinel(t, identity) {
  const [options, lines] = [
    { identity, password: 'of-data' },
    ['masterauth of-data', 'repl-diskless-sync-delay 0'],
  ]
  const primary = await startRedis(t, lines, options)
  const replica = await startRedis(t, [...lines, `replicaof 127.0.0.1 ${primary.port}`], options)
  await eventually(async () => (await replica.client.info()).includes('master_link_status:up'))
  const watching = [
    `sentinel monitor main 127.0.0.1 ${primary.port} 1`,
    'sentinel auth-pass main of-data',
    'sentinel down-after-milliseconds main 2000',
    'sentinel failover-timeout main 5000',
    'user watcher on >of-watcher +@all &*',
  ]
  const sentinel = await startRedis(t, watching, {
    identity,
    password: 'of-sentinel',
    args: ['--sentinel'],
  })
  const settings = {
    'sentinel.master': 'main',
    'sentinel.nodes': sentinel.address,
    'sentinel.password': 'of-sentinel',
    password: 'of-data',
    ...(identity && sslFor(identity)),
  }
  return { primary, replica, sentinel, settings }
}

const portOf = async ({ app }) => (await app.get(Redis)).stream.remotePort

t.test(
  'the Sentinels are asked in turn, and a primary that dies is replaced',
  needsRedisServer,
  async (t) => {
    const { primary, replica, sentinel, settings } = await startSentinel(t)
    const silent = Object.assign(await faultProxy(t, sentinel.port), { mode: 'silent' })
    const nodes = [await freePort(), silent.port, sentinel.port].map((port) => `127.0.0.1:${port}`)
    const [a, b] = await Promise.all([
      instanceWith(t, { ...settings, database: 2, 'sentinel.nodes': nodes, timeout: '2s' }),
      instanceWith(t, {
        ...settings,
        database: 2,
        'sentinel.username': 'watcher',
        'sentinel.password': 'of-watcher',
      }),
    ])
    await shareEverything(t, a, b)
    t.match(await briefProcess(t, settings), { code: 0, stdout: /^kept$/m, stderr: /^$/ })

    await primary.stop()
    t.equal(await b.caches.named('a').getOrLoad('during', () => 'loaded'), 'loaded')
    await shareEverything(t, a, b)
    await replica.client.select(2)
    t.equal(await replica.client.exists('shop:lease:v1:sweep'), 1)
  },
)

t.test(
  'over TLS, a failover is followed while the old primary still takes writes',
  needsRedisServer,
  async (t) => {
    const { primary, replica, sentinel, settings } = await startSentinel(t, certificates(t))
    const [a, b] = await Promise.all([1, 2].map(() => instanceWith(t, settings)))
    await shareEverything(t, a, b)
    // Without these commands, the Sentinel can neither demote it nor disconnect its clients.
    await primary.client.acl('SETUSER', 'default', '-slaveof', '-replicaof', '-client|kill')
    await eventually(() => sentinel.client.sentinel('failover', 'main').catch(() => false))
    for (const it of [a, b]) await eventually(async () => (await portOf(it)) === replica.port)
    await shareEverything(t, a, b)
  },
)

t.test('a refused password or an unknown name stops start-up', needsRedisServer, async (t) => {
  const { sentinel, settings } = await startSentinel(t)
  const nodes = [sentinel.address, `127.0.0.1:${await freePort()}`]
  const cases = [
    [{ 'sentinel.password': 'hunter2', 'sentinel.nodes': nodes }, /WRONGPASS/],
    [{ 'sentinel.password': '' }, /NOAUTH/],
    [{ password: 'hunter2' }, /WRONGPASS/],
    [{ 'sentinel.master': 'other' }, /No such master/],
  ]
  for (const [change, message] of cases) {
    const properties = { ...PATIENCE, ...underRedis(settings, change) }
    const error = await failureOf(t, { properties })
    t.match(error, { code: 'LEAVEN_REDIS_REFUSED', message })
    t.notMatch(error.message, /hunter2|of-data|of-sentinel/)
  }
})

t.test(
  'while no Sentinel answers, a process can end, and no command waits for later',
  needsRedisServer,
  async (t) => {
    const { primary, sentinel, settings } = await startSentinel(t)
    const proxy = Object.assign(await faultProxy(t, sentinel.port), { mode: 'refuse' })
    const cutOff = { ...settings, 'sentinel.nodes': `127.0.0.1:${proxy.port}` }
    t.match(await briefProcess(t, cutOff), { code: 0, stdout: /out of reach/, stderr: /^$/ })

    const { app, health } = await instanceWith(t, cutOff)
    await t.rejects((await app.get(Redis)).set('late', 1))
    proxy.mode = 'open'
    await eventually(async () => (await health()).status === 'UP')
    t.equal(await primary.client.get('late'), null)
  },
)
