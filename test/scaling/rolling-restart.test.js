import { randomUUID } from 'node:crypto'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { balancer } from './balancer.js'
import { cluster, needsCluster, send, ticksRunTwice } from './cluster.js'

const DELAY_MS = 3000

/** Clients that write a note and read it back, without a pause, until `stop`. */
function load(t, url, clients) {
  const state = { written: [], servedBy: new Set(), failures: [] }
  let isOn = true
  async function client(takesMs) {
    while (isOn) {
      const id = randomUUID()
      const write = await send('POST', `${url}/notes/${id}`, { text: id, takesMs })
      const read = await send('GET', `${url}/notes/${id}`)
      if (write.status !== 200 || read.body.text !== id) state.failures.push({ write, read })
      state.written.push(id)
      state.servedBy.add(write.body.pid)
    }
  }
  const running = Promise.all(clients.map(client))
  const stop = () => ((isOn = false), running)
  t.teardown(stop)
  return { ...state, stop }
}

t.test('a rolling restart under load loses no request', needsCluster, async (t) => {
  const { database, instances, start } = await cluster(t, {
    'management.endpoint.health.probes.shutdown-delay': DELAY_MS,
  })
  const front = await balancer(t)
  for (const { url } of instances) front.add(url)
  await eventually(() => instances.every(({ url }) => front.isReady(url)))
  // The slow ones outlast the delay, so some are in flight when a port closes.
  const traffic = load(t, front.url, [0, 5, 10, 20, 50, ...Array(3).fill(DELAY_MS + 1000)])

  for (const old of instances) {
    await eventually(() => traffic.servedBy.has(old.pid))
    const fresh = await start()
    front.add(fresh.url)
    await eventually(() => traffic.servedBy.has(fresh.pid))
    old.child.kill('SIGTERM')
    t.has(await old.exited, { code: 0, stderr: '' })
  }
  await traffic.stop()

  t.strictSame(traffic.failures, [])
  const stored = await database.query("select id from notes where id <> 'first'")
  t.strictSame(stored.map(({ id }) => id).sort(), traffic.written.sort())
  t.strictSame(await ticksRunTwice(database), [])
})
