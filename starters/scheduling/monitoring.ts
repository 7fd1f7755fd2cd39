import type { Meter } from 'leaven'
import type { Endpoint } from 'leaven/actuator'
import type { Schedule } from './schedule.ts'
import type { ScheduledJob } from './scheduled-job.ts'

export function scheduledTasksEndpoint(jobs: readonly ScheduledJob[]): Endpoint {
  const list = (kind: Schedule['kind']): object[] =>
    jobs.filter(({ plan }) => plan.schedule.kind === kind).map(describe)
  return {
    id: 'scheduledtasks',
    read: () => ({
      cron: list('cron'),
      fixedDelay: list('fixedDelay'),
      fixedRate: list('fixedRate'),
      custom: [],
    }),
  }
}

function describe({ plan, nextExecution, lastExecution }: ScheduledJob): object {
  const { job, schedule, initialDelay } = plan
  return {
    runnable: { target: job.name },
    ...schedule.details,
    ...(schedule.kind !== 'cron' && { initialDelay }),
    nextExecution: nextExecution && { time: nextExecution },
    lastExecution,
    exclusive: job.exclusive ?? false,
  }
}

export function jobMeters(jobs: readonly ScheduledJob[]): Meter[] {
  const read: Meter['read'] = () =>
    jobs.flatMap(({ plan, runs }) =>
      Object.entries(runs).map(([outcome, value]) => ({
        tags: { task: plan.job.name, outcome },
        value,
      })),
    )
  return [{ name: 'tasks.scheduled.runs', description: 'Runs of a job.', type: 'counter', read }]
}
