import t from 'tap'
import { eventually } from '../support/processes.js'
import { cluster, needsCluster, send, ticksRunTwice } from './cluster.js'

const LIMIT = 30

t.test('three instances that start together on an empty database', needsCluster, async (t) => {
  const { database, instances } = await cluster(t, {
    'leaven.web.rate-limit.max': LIMIT,
    'leaven.web.rate-limit.time-window': '1h',
  })
  const [a, b, c] = instances

  await t.test('apply the migrations once', async (t) => {
    t.strictSame(await database.query('select * from notes'), [{ id: 'first', text: 'migrated' }])
  })

  await t.test('read what one of them has written, through one cache', async (t) => {
    const read = async ({ url }) => (await send('GET', `${url}/notes/plan`)).body
    await send('POST', `${a.url}/notes/plan`, { text: 'old' })
    for (const it of [b, c, a]) t.strictSame(await read(it), { text: 'old', loadedBy: b.pid })
    await send('PUT', `${a.url}/notes/plan`, { text: 'new' })
    for (const it of [c, b, a]) t.strictSame(await read(it), { text: 'new', loadedBy: c.pid })
  })

  await t.test('allow a client one rate limit between them', async (t) => {
    const { headers } = await fetch(`${a.url}/notes/first`, { method: 'HEAD' })
    const left = Number(headers.get('x-ratelimit-remaining'))
    const urls = instances.flatMap(({ url }) => Array(LIMIT).fill(`${url}/notes/first`))
    const answers = await Promise.all(urls.map((url) => send('GET', url)))
    const count = (wanted) => answers.filter(({ status }) => status === wanted).length
    t.ok(left > 0)
    t.strictSame([count(200), count(429)], [left, urls.length - left])
    t.equal((await send('GET', `${b.url}/actuator/health/readiness`)).status, 200)
  })
})

for (const store of ['database', 'redis']) {
  const title = `an exclusive job runs once per tick, also after its holder is killed (${store})`
  t.test(title, needsCluster, async (t) => {
    const { database, instances } = await cluster(t, {
      'leaven.scheduling.lease.store': store,
      'leaven.scheduling.lease.duration': '5s',
    })
    const runsAfter = (tick, count) =>
      eventually(async () => {
        const runs = await database.query('select * from runs where tick > ? order by tick', [tick])
        return runs.length >= count && runs
      })
    await runsAfter(Date.now(), 6)

    await database.query('insert into stalls values (1)')
    const holder = await eventually(() => instances.find((it) => /stalled/.test(it.output.stdout)))
    const stalled = (await runsAfter(0, 1)).at(-1)
    t.equal(stalled.pid, holder.pid)
    holder.child.kill('SIGKILL')
    await holder.exited

    const [next] = await runsAfter(stalled.tick, 6)
    t.ok(
      Number(next.tick) - Number(stalled.tick) > 250,
      'the others waited for the lease to expire',
    )
    t.strictSame(await ticksRunTwice(database), [])
  })
}
