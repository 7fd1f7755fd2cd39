import type { Application, CheckContext, Config, Logger, Resolved } from 'leaven'
import { Redis } from 'leaven/cache'
import { DataSource } from 'leaven/datasource'
import { Job } from './job.ts'
import { chooseStore, missingStore, type Servers } from './leases/choice.ts'
import { Leases } from './leases/leases.ts'
import { faultsOfSettings, planJobs } from './plan.ts'
import type { SchedulingProperties } from './properties.ts'
import { ScheduledJob } from './scheduled-job.ts'

interface Parts extends Servers {
  readonly jobs: readonly Job[]
  readonly settings: Resolved<typeof SchedulingProperties>
  readonly application: Application
  readonly config: Config
  readonly logger: Logger
}

/** A job has its name and schedule only once it exists, so a bad value may turn out to be unused. */
export async function checkScheduling(
  { settings, config }: Pick<Parts, 'settings' | 'config'>,
  { has, suspect }: CheckContext,
): Promise<void> {
  if (!has(Job)) return
  for (const fault of await faultsOfSettings(settings, config)) suspect(fault)
  const { store = 'memory' } = settings.lease
  if (store !== 'memory' && !has(store === 'redis' ? Redis : DataSource))
    suspect(missingStore(store))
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
