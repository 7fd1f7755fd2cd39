// One suite for every store of leases. `open` gives a fresh store:
//
//   options(port?)     the options of an instance that uses it, through a proxy if a port is given
//   port               its server's, if it has one
//   read(), write(row) the stored lease of the job 'sweep', without going through Leaven
import { hostname } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { appFor } from '../support/app.js'
import { eventually } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'
import { aborted, tasksOf, withJobs } from './jobs.js'

/** Starts an instance with one exclusive job. Close it before its store goes. */
export function instanceOn(t, { properties, ...options }, job, duration = '1m') {
  const all = { ...properties, 'leaven.scheduling.lease.duration': duration }
  const jobs = [{ exclusive: true, ...(!job.fixedDelay && !job.cron && { fixedRate: 50 }), ...job }]
  return appFor(t, withJobs(jobs, { ...options, properties: all }))
}

/** A job's `run` that records its calls, and by default lasts until its signal aborts. */
function recorded(work = ({ signal }) => aborted(signal)) {
  const runs = []
  async function run({ scheduledAt, signal }) {
    const entry = { tick: +scheduledAt, startedAt: Date.now(), signal }
    runs.push(entry)
    await work({ signal })
    entry.endedAt = Date.now()
  }
  return { runs, run, reaches: (count) => eventually(() => runs.length >= count) }
}

const [HOUR, DAY] = [3_600_000, 86_400_000]

/** The next run of an instance's job, once it has asked the store and waits for more than a minute. */
const plannedBy = (app) =>
  eventually(async () => {
    const { cron, fixedDelay, fixedRate } = await tasksOf(app)
    const time = Date.parse([...cron, ...fixedDelay, ...fixedRate][0].nextExecution?.time)
    return time > performance.timeOrigin + performance.now() + 60_000 && time
  })

const problemsOf = (...apps) => apps.flatMap(({ logs }) => logs.filter(({ level }) => level >= 40))

export function leaseSuite(t, open, { hasServer = true } = {}) {
  const test = (name, body) => t.test(name, async (t) => body(t, await open(t)))
  const three = (t, store, ...rest) =>
    Promise.all([1, 2, 3].map(() => instanceOn(t, store.options(), ...rest)))

  test('three instances that start together run each tick once, never at the same time', async (t, store) => {
    const { runs, run, reaches } = recorded(() => sleep(runs.length % 3 === 0 ? 120 : 0))
    const apps = await three(t, store, { run })
    await reaches(12)
    await Promise.all(apps.map((app) => app.close()))
    const pairs = runs.slice(1).map((later, index) => [runs[index], later])
    t.strictSame(
      pairs.filter(([a, b]) => b.tick <= a.tick || b.startedAt < a.endedAt),
      [],
    )
    t.strictSame(
      runs.filter(({ tick }) => tick % 50 !== 0),
      [],
    )
    t.strictSame(problemsOf(...apps), [])
  })

  test('a fixed delay counts from the last run on any instance', async (t, store) => {
    const { runs, run, reaches } = recorded(() => sleep(20))
    await three(t, store, { fixedDelay: 150, run })
    await reaches(4)
    t.strictSame(
      runs.slice(1).filter(({ tick }, index) => tick < runs[index].endedAt + 150),
      [],
    )
  })

  test('a lease is stored in the documented format, and a failed run frees it', async (t, store) => {
    const { runs, run, reaches } = recorded(({ signal }) =>
      aborted(signal).then(() => Promise.reject(new Error('no'))),
    )
    const app = await instanceOn(t, store.options(), { run }, '1h')
    await reaches(1)
    const { holder, last_tick, expires_at, ...rest } = await store.read()
    t.strictSame(rest, {})
    t.equal(holder.replace(/[\da-f-]{36}$/, '<id>'), `${hostname()}:${process.pid}:<id>`)
    t.equal(last_tick, runs[0].tick)
    t.equal(Math.round((expires_at - runs[0].tick) / 3_600_000), 1)
    await app.close()
    t.strictSame(await store.read(), { holder, last_tick, expires_at: 0 })
  })

  test('a stored lease is honoured until it expires, and so is its last tick', async (t, store) => {
    const { runs, run, reaches } = recorded(() => {})
    await (await instanceOn(t, store.options(), { run, initialDelay: '1h' })).close()
    for (const field of ['expires_at', 'last_tick']) {
      const time = Date.now() + 1000
      await store.write({ holder: 'dead', last_tick: 0, expires_at: 0, [field]: time })
      const app = await instanceOn(t, store.options(), { run })
      await reaches(1)
      await app.close()
      // SQLite's clock is a floating-point number of days.
      t.ok(runs.splice(0)[0].startedAt >= time - 1, field)
    }
  })

  const schedules = [{ fixedDelay: 50 }, { fixedRate: 50 }, { cron: '* * * * * *' }]
  const runsWith = async (t, store, schedule, duration) => {
    const { runs, run, reaches } = recorded(() => {})
    const app = await instanceOn(t, store.options(), { ...schedule, run }, duration)
    await reaches(1)
    await app.close()
    return { ...runs[0], app }
  }
  /** When an instance with this delay means to run, in hours from now. It must not run at once. */
  const hoursToWait = async (t, store, fixedDelay) => {
    const run = () => t.fail('it ran')
    const app = await instanceOn(t, store.options(), { fixedDelay, run })
    const time = await plannedBy(app)
    await app.close()
    return Math.round((time - Date.now()) / HOUR)
  }

  test('a delay counts from the end of the last run, after a restart and when it is changed', async (t, store) => {
    await runsWith(t, store, { fixedDelay: '24h' })
    const { holder, last_tick, expires_at } = await store.read()
    t.match(holder, /:[\da-f-]{36}\+86400000$/)
    t.strictSame([Math.round((last_tick - Date.now()) / HOUR), expires_at], [24, 0])

    await store.write({ holder, last_tick: last_tick - 4 * HOUR, expires_at })
    t.equal(await hoursToWait(t, store, '24h'), 20)
    t.equal(await hoursToWait(t, store, '5h'), 1)
    t.equal(await hoursToWait(t, store, '48h'), 44)
    t.ok(await runsWith(t, store, { fixedDelay: '3h' }))
  })

  test('a lease that names no delay holds a job up until its tick, or for the delay at most', async (t, store) => {
    await runsWith(t, store, { fixedDelay: 1 })
    await store.write({ holder: 'host:1:id', last_tick: Date.now() + 20 * HOUR, expires_at: 0 })
    t.equal(await hoursToWait(t, store, '24h'), 20)
    t.equal(await hoursToWait(t, store, '2h'), 2)
    t.ok((await store.read()).last_tick < Date.now() + 3 * HOUR, 'a restart does not begin anew')
    await store.write({ holder: 'dead', last_tick: 1, expires_at: Date.now() - HOUR })
    t.ok(await runsWith(t, store, { fixedDelay: '3h' }), 'a run that died is not waited for')
  })

  test('a tick far in the future silences no schedule', async (t, store) => {
    await runsWith(t, store, { fixedDelay: 1 })
    const tomorrow = Date.now() + DAY
    for (const schedule of schedules) {
      await store.write({ holder: 'host:1:id', last_tick: tomorrow, expires_at: 0 })
      t.ok(await runsWith(t, store, schedule))
    }
    await store.write({ holder: 'dead', last_tick: tomorrow, expires_at: tomorrow + 15_000 })
    t.ok(await runsWith(t, store, { fixedRate: 50 }, '1s'), "nor does the store's own clock")
  })

  test("an instance whose clock is wrong says so, and goes by the store's", async (t, store) => {
    const { now } = Date
    for (const [schedule, error] of [...schedules.map((it) => [it, DAY]), [schedules[1], -DAY]]) {
      Date.now = () => now() + error
      const { app } = await runsWith(t, store, schedule).finally(() => (Date.now = now))
      t.match(problemsOf(app), [{ msg: error > 0 ? /\d+ s ahead/ : /\d+ s behind/ }])
      t.ok(Math.abs((await store.read()).last_tick - now()) < HOUR)
    }
  })

  test('a long run renews its lease, and is told when another has taken it', async (t, store) => {
    const { runs, run, reaches } = recorded()
    await three(t, store, { run }, '6s')
    await reaches(1)
    const first = await store.read()
    await eventually(async () => (await store.read()).expires_at > first.expires_at)
    t.strictSame(
      runs.map(({ signal }) => signal.aborted),
      [false],
    )

    const taken = { holder: 'another', last_tick: 1, expires_at: Date.now() + 3_600_000 }
    await store.write(taken)
    await eventually(() => runs[0].endedAt)
    t.has(runs[0].signal.reason, { code: 'LEAVEN_LEASE_LOST' })
    await sleep(100)
    t.strictSame(await store.read(), taken, 'it does not free what is no longer its own')
  })

  test('jobs and applications with different names do not share a lease', async (t, store) => {
    const { run, reaches } = recorded()
    const options = store.options()
    const other = `${options.properties['leaven.application.name']}-other`
    const properties = { ...options.properties, 'leaven.application.name': other }
    await instanceOn(t, options, { run })
    await instanceOn(t, options, { run, name: "Sweep's ? 😀" })
    await instanceOn(t, { ...options, properties }, { run })
    await t.resolves(reaches(3))
  })

  if (!hasServer) return
  test('a holder that is cut off is told, skips ticks, and goes on afterwards', async (t, store) => {
    const { runs, run, reaches } = recorded()
    const proxy = await faultProxy(t, store.port)
    const app = await instanceOn(t, store.options(proxy.port), { run }, '2s')
    await reaches(1)
    proxy.mode = 'refuse'
    proxy.cut()
    await eventually(() => problemsOf(app).some(({ msg }) => msg.includes('skips a tick')))
    await eventually(() => runs.every(({ endedAt }) => endedAt))
    t.has(runs[0].signal.reason, { code: 'LEAVEN_LEASE_LOST' })
    proxy.mode = 'open'
    await t.resolves(reaches(runs.length + 1))
  })
}
