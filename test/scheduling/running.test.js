import { setTimeout as sleep } from 'node:timers/promises'
import { all, bean, Meters, Runner } from 'leaven'
import { Job } from 'leaven/scheduling'
import { testApp } from 'leaven/testing'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { folder } from '../support/folders.js'
import { eventually } from '../support/processes.js'
import { aborted, tasksOf, withJobs } from './jobs.js'

t.test('a slow job never overlaps itself, and the ticks that it missed are skipped', async (t) => {
  const events = []
  const ticks = []
  async function run({ scheduledAt }) {
    events.push('start')
    ticks.push(+scheduledAt)
    await sleep(30)
    events.push('end')
  }
  await appFor(t, withJobs([{ fixedRate: 2, exclusive: true, run }]))
  await eventually(() => events.length >= 6)
  t.strictSame(events.slice(0, 6), ['start', 'end', 'start', 'end', 'start', 'end'])
  t.ok(ticks[1] - ticks[0] > 2)
})

t.test('a fixed rate counts from the start of a run, and a fixed delay from its end', async (t) => {
  const run = () => sleep(100)
  const jobs = [
    { name: 'rate', fixedRate: '100d', run },
    { name: 'delay', fixedDelay: '100d', run },
  ]
  const app = await appFor(t, withJobs(jobs))
  const gapOf = async (kind) => {
    const task = await eventually(async () =>
      (await tasksOf(app))[kind].find((it) => it.lastExecution?.status === 'SUCCESS'),
    )
    return Date.parse(task.nextExecution.time) - Date.parse(task.lastExecution.time) - task.interval
  }
  t.ok((await gapOf('fixedRate')) < 50)
  t.ok((await gapOf('fixedDelay')) > 50)
})

t.test('a clock that ran ahead and was put right silences no job', async (t) => {
  const { now } = Date
  t.teardown(() => (Date.now = now))
  const schedules = [
    { cron: '* * * * * *' },
    { fixedRate: 20, exclusive: true },
    { fixedDelay: 20, exclusive: true },
  ]
  const lastRuns = schedules.map(() => 0)
  const jobs = schedules.map((schedule, index) => ({
    ...schedule,
    name: `job ${index}`,
    run: () => (lastRuns[index] = Date.now()),
  }))
  const [day, soon] = [86_400_000, now() + 3_600_000]
  Date.now = () => now() + day
  await appFor(t, withJobs(jobs))
  await eventually(() => lastRuns.every((time) => time > soon))
  Date.now = now
  await t.resolves(eventually(() => lastRuns.every((time) => time < soon)))
})

t.test('a failure is logged and shown, and the schedule goes on', async (t) => {
  const thrown = [new RangeError('no route to mysql://app:hunter2@db'), 'text', Object.create(null)]
  let runs = 0
  const run = () => {
    if (runs < thrown.length) throw thrown[runs++]
  }
  const once = { name: 'once', fixedRate: '1h', run: () => Promise.reject(thrown[0]) }
  const app = await appFor(t, withJobs([{ fixedDelay: 1, run }, once]))
  await eventually(
    async () => (await tasksOf(app)).fixedDelay[0].lastExecution?.status === 'SUCCESS',
  )
  const errors = app.logs.filter(({ level, job }) => level === 50 && job === 'sweep')
  t.equal(errors.length, 3)
  t.equal(errors[0].msg, "Job 'sweep' failed: no route to mysql://app:******@db")
  t.has((await tasksOf(app)).fixedRate[0].lastExecution, {
    status: 'ERROR',
    exception: { type: 'RangeError', message: 'no route to mysql://app:******@db' },
  })
  const meter = (await app.get(all(Meters)))
    .flat()
    .find(({ name }) => name === 'tasks.scheduled.runs')
  t.has(meter.read()[1], { tags: { task: 'sweep', outcome: 'ERROR' }, value: 3 })
})

t.test('no job runs before the application is ready, or if it never is', async (t) => {
  let runs = 0
  const runner = bean({
    provides: Runner,
    create: () => () => sleep(30).then(() => Promise.reject(new Error('no'))),
  })
  await failureOf(t, withJobs([{ fixedRate: 1, run: () => runs++ }], { components: [runner] }))
  t.equal(runs, 0)
})

t.test(
  'shutdown signals a running job, and waits for it before destroying its beans',
  async (t) => {
    const events = []
    const Store = bean({
      name: 'store',
      create: () => ({}),
      destroy: () => events.push('destroyed'),
    })
    async function run({ signal }) {
      events.push('started')
      await aborted(signal)
      await sleep(30)
      events.push('ended')
      signal.throwIfAborted()
    }
    const job = bean({
      provides: Job,
      inject: { Store },
      create: () => ({ name: 'sweep', fixedRate: 1, run }),
    })
    const app = await appFor(t, withJobs([], { components: [job] }))
    await eventually(() => events.length > 0)
    t.has((await tasksOf(app)).fixedRate[0], { lastExecution: { status: 'STARTED' } })
    await app.close()
    t.strictSame(events, ['started', 'ended', 'destroyed'])
    t.strictSame(
      app.logs.filter(({ level }) => level >= 40),
      [],
    )
  },
)

t.test('shutdown does not wait for ever for a job that ignores the signal', async (t) => {
  let isRunning = false
  const run = () => new Promise(() => (isRunning = true))
  const properties = { 'leaven.lifecycle.timeout-per-shutdown-phase': '200ms' }
  const app = await testApp({
    root: folder(t),
    ...withJobs([{ fixedRate: 1, run }], { properties }),
  })
  await eventually(() => isRunning)
  await t.rejects(app.close(), { code: 'LEAVEN_SHUTDOWN_FAILED', message: /scheduler/ })
  t.ok(app.logs.some(({ msg }) => msg === "Waiting for job 'sweep' to end."))
})
