import { Job } from 'leaven/scheduling'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { eventually } from '../support/processes.js'
import { tasksOf, withJobs } from './jobs.js'

const nextRunOf = async (t, job, options) => {
  const { cron } = await tasksOf(await appFor(t, withJobs([job], options)))
  return new Date(cron[0].nextExecution.time)
}

t.test('it is off without croner, or when it is disabled', async (t) => {
  const disabled = withJobs([{ fixedRate: 1 }], {
    properties: { 'leaven.scheduling.enabled': false },
  })
  for (const options of [{ ...withJobs([{ fixedRate: 1 }]), packages: [] }, disabled]) {
    const app = await appFor(t, options)
    t.ok(app.report.negativeMatches.scheduling)
    t.notOk(app.describe().beans.some(({ name }) => name === 'scheduler'))
  }
})

t.test('a job that cannot run for want of croner gets a warning', async (t) => {
  const warningsOf = async (options) => {
    const { logs } = await appFor(t, {
      ...withJobs([{ name: 'purge', fixedRate: '1h' }]),
      ...options,
    })
    return logs.filter(({ name }) => name === 'config').map(({ msg }) => msg)
  }
  t.match(await warningsOf({ packages: [] }), [
    /^Bean '.+' \(.+jobs\.js:\d+\) has no effect, because starter 'scheduling' is off: .*npm install croner/,
  ])
  t.strictSame(await warningsOf({ exclude: ['scheduling'] }), [])
  t.strictSame(await warningsOf({}), [])
})

t.test('it is on with croner, and runs a cron job on whole seconds', async (t) => {
  const ticks = []
  await appFor(
    t,
    withJobs([{ cron: '* * * * * *', run: ({ scheduledAt }) => ticks.push(+scheduledAt) }]),
  )
  await eventually(() => ticks.length >= 2)
  t.ok(ticks[1] > ticks[0])
  t.strictSame([ticks[0] % 1000, ticks[1] % 1000], [0, 0])
})

t.test("properties replace a job's schedule, or switch it off", async (t) => {
  const jobs = ['purgeCarts', 'report', 'off', 'never'].map((name) => ({ name, cron: '@daily' }))
  const app = await appFor(
    t,
    withJobs([...jobs, { name: 'blank', fixedDelay: '1h' }], {
      env: {
        LEAVEN_SCHEDULING_JOBS_PURGE_CARTS_FIXED_RATE: '5m',
        LEAVEN_SCHEDULING_JOBS_PURGE_CARTS_INITIAL_DELAY: '1h',
      },
      files: {
        'application.yml': `leaven.scheduling.jobs:
          report: { cron: '0 9 * * MON', zone: Asia/Tokyo }
          off.enabled: false
          never.cron: '-'
          blank.cron: ''
          reprot.enabled: false`,
      },
    }),
  )
  const { cron, fixedRate, fixedDelay } = await tasksOf(app)
  t.has(cron, [{ runnable: { target: 'report' }, expression: '0 9 * * MON', zone: 'Asia/Tokyo' }])
  t.has(fixedRate, [
    { runnable: { target: 'purgeCarts' }, interval: 300_000, initialDelay: 3_600_000 },
  ])
  t.has(fixedDelay, [{ runnable: { target: 'blank' }, interval: 3_600_000 }])
  t.equal(cron.length, 1)
  t.ok(app.logs.some(({ msg }) => msg.includes('jobs.reprot has no effect')))
})

t.test("the actuator lists jobs in Spring Boot's shape", async (t) => {
  t.capture(Date, 'now', () => Date.parse('2030-01-01T00:10Z'))
  const jobs = [
    { name: 'report', cron: '@daily' },
    { name: 'sweep', fixedRate: '1h', exclusive: true },
  ]
  t.strictSame(await tasksOf(await appFor(t, withJobs(jobs))), {
    cron: [
      {
        runnable: { target: 'report' },
        expression: '@daily',
        zone: 'UTC',
        nextExecution: { time: '2030-01-02T00:00:00.000Z' },
        exclusive: false,
      },
    ],
    fixedDelay: [],
    fixedRate: [
      {
        runnable: { target: 'sweep' },
        interval: 3_600_000,
        initialDelay: 0,
        nextExecution: { time: '2030-01-01T01:00:00.000Z' },
        exclusive: true,
      },
    ],
    custom: [],
  })
})

t.test("it leaves the jobs to the application's own scheduler when excluded", async (t) => {
  const app = await appFor(
    t,
    withJobs([{ cron: 'in its own dialect' }], { exclude: ['scheduling'] }),
  )
  t.equal((await app.get(Job)).cron, 'in its own dialect')
})

t.test("a cron expression is in its job's zone, or the default zone, or UTC", async (t) => {
  const properties = { 'leaven.scheduling.zone': 'Asia/Kolkata' }
  const timeOf = async (...given) => (await nextRunOf(t, ...given)).toISOString().slice(11, 19)
  t.equal(await timeOf({ cron: '30 9 * * *' }), '09:30:00')
  t.equal(await timeOf({ cron: '30 9 * * *' }, { properties }), '04:00:00')
  t.equal(await timeOf({ cron: '15 30 9 * * ?', zone: 'Asia/Tokyo' }, { properties }), '00:30:15')
})

t.test('a day with a weekday means both in six fields, and either in five', async (t) => {
  const both = await nextRunOf(t, { cron: '0 0/30 0 13 * FRI' })
  t.strictSame([both.getUTCDate(), both.getUTCDay()], [13, 5])
  const either = await nextRunOf(t, { cron: '0 0 30 2 FRI' })
  t.strictSame([either.getUTCMonth(), either.getUTCDay()], [1, 5])
})

t.test('a daily job runs once on a day when the clocks change', async (t) => {
  const cases = [
    ['2030-03-30T12:00Z', '2030-03-31T01:00:00.000Z'],
    ['2030-10-26T12:00Z', '2030-10-27T00:30:00.000Z'],
    ['2030-10-27T00:30Z', '2030-10-28T01:30:00.000Z'],
  ]
  for (const [now, expected] of cases) {
    await t.test(now, async (t) => {
      t.capture(Date, 'now', () => Date.parse(now))
      const next = await nextRunOf(t, { cron: '30 2 * * *', zone: 'Europe/Paris' })
      t.equal(next.toISOString(), expected)
    })
  }
})

t.test('a bad job stops start-up, and the message says what is wrong', async (t) => {
  const faults = [
    [
      { cron: '61 * * * *' },
      "Job 'sweep' has the cron '61 * * * *': Invalid value for minute: 61.",
    ],
    [{ cron: '* * * *' }, 'five or six fields'],
    [{ cron: '* * * * * * *' }, 'five or six fields'],
    [{ cron: '2999-01-01T00:00:00' }, 'five or six fields'],
    [{ cron: '@fortnightly' }, "the cron '@fortnightly'"],
    [{ cron: '0 0 30 2 *' }, 'that time never comes'],
    [{ cron: '@daily', zone: 'Europe/Atlantis' }, "the zone 'Europe/Atlantis', which is unknown"],
    [{ fixedRate: 0 }, "the fixedRate '0'"],
    [{ fixedDelay: 'often' }, "the fixedDelay 'often'"],
    [{ fixedRate: '1s', initialDelay: -1 }, "the initialDelay '-1'"],
    [{ cron: '@daily', fixedRate: '1s' }, "the cron '@daily' and the fixedRate '1s'"],
    [{}, 'has no schedule'],
    [{ fixedRate: '1s', run: undefined }, "no 'run' function"],
    [{ fixedRate: '1s', name: '' }, 'without a name'],
  ]
  for (const [job, message] of faults) {
    t.match(await failureOf(t, withJobs([job])), { code: 'LEAVEN_JOB_INVALID', message }, message)
  }
  const twins = ['send-mail', 'sendMail'].map((name) => ({ name, cron: '@daily' }))
  t.match(await failureOf(t, withJobs(twins)), { message: 'Two jobs have the same name' })
})

t.test('a bad schedule from a property is reported with its place', async (t) => {
  const files = { 'application.yml': 'leaven.scheduling.jobs.sweep:\n  cron: every day' }
  t.match(await failureOf(t, withJobs([{ cron: '@daily' }], { files })), {
    message: /the cron 'every day' \(application\.yml:2:\d+\)/,
  })
})

t.test('a lease store that is asked for and missing stops start-up', async (t) => {
  for (const store of ['redis', 'database']) {
    const properties = { 'leaven.scheduling.lease.store': store }
    const error = await failureOf(
      t,
      withJobs([{ cron: '@daily', exclusive: true }], { properties }),
    )
    t.equal(error.code, 'LEAVEN_LEASE_STORE_UNAVAILABLE')
  }
})
