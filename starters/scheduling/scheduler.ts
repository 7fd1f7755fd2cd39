import type { Application, Config, Logger, Resolved } from 'leaven'
import type { Job } from './job.ts'
import { chooseStore, type Servers } from './leases/choice.ts'
import { Leases } from './leases/leases.ts'
import { planJobs } from './plan.ts'
import type { SchedulingProperties } from './properties.ts'
import { ScheduledJob } from './scheduled-job.ts'

interface Parts extends Servers {
  readonly jobs: readonly Job[]
  readonly settings: Resolved<typeof SchedulingProperties>
  readonly application: Application
  readonly config: Config
  readonly logger: Logger
}

/** Checks the jobs and readies them. None runs until it is started. */
export async function scheduleJobs(parts: Parts): Promise<ScheduledJob[]> {
  const { settings, application, logger } = parts
  const plans = await planJobs(parts)
  let leases: Leases | undefined
  const exclusive = plans.find(({ job }) => job.exclusive)
  if (exclusive) {
    const store = await chooseStore(settings.lease.store, application.name, parts)
    logger.info(`Exclusive jobs keep their leases ${store.place}.`)
    leases = new Leases(store, Math.ceil(settings.lease.duration), logger)
    await leases.setClock(exclusive.job.name)
  }
  return plans.map(
    (plan) => new ScheduledJob(plan, plan.job.exclusive ? leases : undefined, logger),
  )
}
