import { randomUUID } from 'node:crypto'
import { Redis } from 'ioredis'

export const REDIS_PORT = Number(process.env.TEST_REDIS_PORT ?? 6379)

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
    // A busy machine must not look like an outage.
    'leaven.redis.timeout': '30s',
    'leaven.redis.connect-timeout': '30s',
  })
  return { name, client, keys, properties }
}
