import { randomUUID } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Redis } from 'ioredis'
import { folder } from './folders.js'
import { freePort, needsProgram, pathOf, serve } from './programs.js'

export const REDIS_PORT = Number(process.env.TEST_REDIS_PORT ?? 6379)

/** A busy machine must not look like an outage. */
export const PATIENCE = { 'leaven.redis.timeout': '30s', 'leaven.redis.connect-timeout': '30s' }

const connect = () =>
  new Redis(REDIS_PORT, '127.0.0.1', { lazyConnect: true, retryStrategy: null }).on(
    'error',
    () => {},
  )

const probe = connect()
const isRunning = await probe.connect().then(
  () => (probe.disconnect(), true),
  () => false,
)
const absence = `no Redis on 127.0.0.1:${REDIS_PORT}; start one with: redis-server --bind 127.0.0.1`
if (!isRunning && process.env.CI) throw new Error(`There is ${absence}`)

/** The options of a test that needs Redis. */
export const needsRedis = { skip: isRunning ? false : absence }

/**
 * An application name of its own on the shared server, whose keys are removed when the test ends.
 * `properties` makes an application use both, through a proxy if its port is given.
 */
export function redisFor(t) {
  const name = `leaven-test-${randomUUID()}`
  const client = connect()
  const keys = async () => (await client.keys(`${name}*`)).sort()
  t.teardown(async () => {
    for (const key of await keys()) await client.del(key)
    await client.quit()
  })
  const properties = (port = REDIS_PORT) => ({
    'leaven.application.name': name,
    'leaven.redis.url': `redis://127.0.0.1:${port}`,
    ...PATIENCE,
  })
  return { name, client, keys, properties }
}

/** The options of a test that starts servers of its own. */
export const needsRedisServer = needsProgram('redis-server')

/**
 * A server for this test alone, with these lines of configuration, and a client of it. With
 * `identity`, from `certificates`, it speaks only TLS, and asks its clients for a certificate.
 */
export async function startRedis(t, lines = [], { identity, password, port, args = [] } = {}) {
  port ??= await freePort()
  const { ca, tls } = identity ?? {}
  const cwd = folder(t, identity && { 'ca.pem': ca, 'cert.pem': tls.cert, 'key.pem': tls.key })
  const secure = [
    'port 0',
    `tls-port ${port}`,
    'tls-replication yes',
    'tls-cluster yes',
    'tls-ca-cert-file ca.pem',
    'tls-cert-file cert.pem',
    'tls-key-file key.pem',
  ]
  const all = ['bind 127.0.0.1', ...(identity ? secure : [`port ${port}`]), ...lines]
  if (password) all.push(`requirepass ${password}`)
  const file = join(cwd, 'redis.conf')
  writeFileSync(file, all.join('\n'))
  const server = await serve(t, port, pathOf('redis-server'), [file, ...args], { cwd })
  const secured = identity && { ca, ...tls, checkServerIdentity() {} }
  const client = new Redis(port, '127.0.0.1', { password, tls: secured, disconnectTimeout: 0 })
  client.on('error', () => {})
  t.teardown(() => client.disconnect())
  return { ...server, port, client, address: `127.0.0.1:${port}` }
}
