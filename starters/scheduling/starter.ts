import {
  all,
  Application,
  bean,
  Config,
  Listener,
  Logger,
  Meters,
  onPackage,
  onProperty,
  optional,
  starter,
} from 'leaven'
import { Endpoint } from 'leaven/actuator'
import { Redis } from 'leaven/cache'
import { DataSource } from 'leaven/datasource'
import { Job } from './job.ts'
import { jobMeters, scheduledTasksEndpoint } from './monitoring.ts'
import { SchedulingProperties } from './properties.ts'
import { checkScheduling, scheduleJobs } from './scheduler.ts'

const Scheduler = bean({
  name: 'scheduler',
  inject: {
    jobs: all(Job),
    settings: SchedulingProperties,
    application: Application,
    config: Config,
    logger: Logger,
    dataSource: optional(DataSource),
    redis: optional(Redis),
  },
  check: checkScheduling,
  create: scheduleJobs,
  // The beans that jobs inject are destroyed after this, so a job has them until it ends.
  destroy: (jobs) => Promise.all(jobs.map((job) => job.stop())),
})

export default starter({
  name: 'scheduling',
  when: [onPackage('croner'), onProperty('leaven.scheduling.enabled', { matchIfMissing: true })],
  beans: [
    Scheduler,
    bean({
      provides: Listener,
      name: 'schedulerListener',
      // Before any listener that waits for a load balancer, so that jobs end during that wait.
      order: -10_000,
      inject: { jobs: Scheduler },
      create: ({ jobs }) => ({
        ready: () => jobs.forEach((job) => job.start()),
        stopping: () => jobs.forEach((job) => void job.stop()),
      }),
    }),
    bean({
      provides: Endpoint,
      name: 'scheduledTasksEndpoint',
      lazy: true,
      inject: { jobs: Scheduler },
      create: ({ jobs }) => scheduledTasksEndpoint(jobs),
    }),
    bean({
      provides: Meters,
      name: 'jobMeters',
      lazy: true,
      inject: { jobs: Scheduler },
      create: ({ jobs }) => jobMeters(jobs),
    }),
  ],
})
