import { join } from 'node:path'
import { all, HealthIndicator } from 'leaven'
import { Caches } from 'leaven/cache'
import { RateLimitStore } from 'leaven/web'
import { withJobs } from '../scheduling/jobs.js'
import { appFor } from '../support/app.js'
import { project } from '../support/folders.js'
import { eventually, spawnNode } from '../support/processes.js'
import { PATIENCE } from '../support/redis.js'

/** Properties as Spring Boot spells them. */
export const underRedis = (...settings) =>
  Object.fromEntries(
    settings.flatMap(Object.entries).map(([key, value]) => [`spring.data.redis.${key}`, value]),
  )

/** The settings that reach a server which `startRedis` gave this identity. */
export const sslFor = ({ ca, tls }) => ({
  'ssl.trust-certificate': ca,
  'ssl.certificate': tls.cert,
  'ssl.certificate-private-key': tls.key,
})

/** An instance that uses Redis for all that Leaven does. */
export async function instanceWith(t, settings, options) {
  const properties = {
    'leaven.application.name': 'shop',
    'leaven.scheduling.lease.duration': '1s',
    ...(!settings.timeout && PATIENCE),
    ...underRedis(settings),
  }
  const ticks = []
  const job = { fixedRate: 50, exclusive: true, run: ({ scheduledAt }) => ticks.push(+scheduledAt) }
  const app = await appFor(t, withJobs([job], { ...options, properties }))
  const indicator = (await app.get(all(HealthIndicator))).find(({ name }) => name === 'redis')
  return {
    app,
    ticks,
    caches: await app.get(Caches),
    limit: await app.get(RateLimitStore),
    health: () => indicator.check(new AbortController().signal),
    warnings: () => app.logs.filter(({ level }) => level === 40).map(({ msg }) => msg),
  }
}

let round = 0

/** Waits until both instances are served, and checks that they share caches, the rate limit and leases. */
export async function shareEverything(t, a, b) {
  const key = `key ${++round}`
  // On a cluster, these lie on different nodes.
  const names = ['a', 'b', 'c']
  for (const { health, caches } of [a, b]) {
    await eventually(async () => (await health()).status === 'UP')
    for (const cache of names.map((name) => caches.named(name))) {
      await eventually(
        async () => (await cache.set('ready', key), (await cache.get('ready')) === key),
      )
    }
  }
  for (const name of names) {
    const [here, there] = [a.caches.named(name), b.caches.named(name)]
    await here.getOrLoad(key, () => name)
    t.equal(await there.get(key), name)
    await there.clear()
    t.equal(await here.get(key), undefined)
  }
  await a.limit.increment(key, 600_000)
  t.has(await b.limit.increment(key, 600_000), { count: 2 })
  for (const { ticks } of [a, b]) ticks.length = 0
  await eventually(() => a.ticks.length + b.ticks.length >= 4)
  t.strictSame(
    a.ticks.filter((tick) => b.ticks.includes(tick)),
    [],
  )
}

/** The end of a process that uses the cache once, and closes nothing. */
export function briefProcess(t, settings) {
  const main = `
    import { run } from 'leaven'
    import { Caches } from 'leaven/cache'
    const cache = (await (await run(import.meta.url)).get(Caches)).named('brief')
    await cache.set('k', 'kept')
    console.log(await cache.get('k'))`
  const config = {
    'leaven.main.web-application-type': 'none',
    ...PATIENCE,
    ...underRedis(settings),
  }
  const root = project(t, { 'main.js': main, 'application.yml': config }, ['ioredis'])
  return spawnNode(t, join(root, 'main.js'), { cwd: root }).exited
}
