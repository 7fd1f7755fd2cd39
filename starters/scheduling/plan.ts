import {
  type Config,
  importPeer,
  type LeavenError,
  type Logger,
  parseDuration,
  type Resolved,
} from 'leaven'
import { failure, reasonOf } from './errors.ts'
import type { Job } from './job.ts'
import type { SchedulingProperties } from './properties.ts'
import { cronSchedule, delaySchedule, rateSchedule, type Schedule } from './schedule.ts'

type Settings = Resolved<typeof SchedulingProperties>
type Field = 'cron' | 'zone' | 'fixedRate' | 'fixedDelay' | 'initialDelay'

/** A job whose schedule has been checked. */
export interface Plan {
  readonly job: Job
  readonly schedule: Schedule
  readonly initialDelay: number
}

interface Parts {
  readonly jobs: readonly Job[]
  readonly settings: Settings
  readonly config: Config
  readonly logger: Logger
}

const KINDS = ['cron', 'fixedRate', 'fixedDelay'] as const
const TEN_YEARS = 3650 * 86_400_000
const CRON_ADVICE =
  "Write 'minute hour day month weekday', such as '30 3 * * MON-FRI'. A sixth field, in front, is the second."

/** Lays the properties over the jobs, and checks them. Jobs that are switched off are left out. */
export async function planJobs({ jobs, settings, config, logger }: Parts): Promise<Plan[]> {
  checkNames(jobs)
  const names = jobs.map(({ name }) => name)
  const keys = Object.keys(settings.jobs)
  for (const key of keys.filter((key) => !names.some((name) => isSame(name, key)))) {
    const known = names.join(', ') || 'none'
    logger.warn(`leaven.scheduling.jobs.${key} has no effect: no job has that name (${known}).`)
  }
  const plans = jobs.map((job) => {
    const key = keys.find((key) => isSame(job.name, key))
    return new Planner(job, key, settings, config).plan()
  })
  return (await Promise.all(plans)).filter((plan) => plan !== undefined)
}

/** The faults of the properties alone: each stands in for a job that would use it. */
export async function faultsOfSettings(settings: Settings, config: Config): Promise<LeavenError[]> {
  const keys = [...(settings.zone === 'UTC' ? [] : [undefined]), ...Object.keys(settings.jobs)]
  const plans = keys.map((key) =>
    new Planner({ name: key ?? '', cron: '@daily', run() {} }, key, settings, config).plan(),
  )
  const faults = (await Promise.allSettled(plans)).flatMap((outcome): LeavenError[] =>
    outcome.status === 'rejected' ? [outcome.reason] : [],
  )
  return [...new Map(faults.map((fault) => [fault.message, fault])).values()]
}

/** An environment variable cannot spell `purgeCarts` or `purge-carts` as the code does. */
function isSame(a: string, b: string): boolean {
  const relaxed = (name: string): string => name.replace(/[-_. ]/g, '').toLowerCase()
  return relaxed(a) === relaxed(b)
}

function checkNames(jobs: readonly Job[]): void {
  for (const [index, job] of jobs.entries()) {
    if (typeof job?.name !== 'string' || !/^\S.{0,99}$/.test(job.name)) {
      throw failure(
        'LEAVEN_JOB_INVALID',
        'A bean that provides Job gave something without a name of 1 to 100 characters.',
        "Return an object such as { name: 'purge-carts', cron: '0 3 * * *', run }.",
      )
    }
    const twin = jobs.slice(0, index).find(({ name }) => isSame(name, job.name))
    if (!twin) continue
    throw failure(
      'LEAVEN_JOB_INVALID',
      `Two jobs have the same name: '${twin.name}' and '${job.name}'.`,
      'Rename one. Properties and leases go by the name, whatever its case and dashes.',
    )
  }
}

class Planner {
  readonly #job: Job
  readonly #key: string | undefined
  readonly #settings: Settings
  readonly #config: Config
  readonly #own: Settings['jobs'][string]

  constructor(job: Job, key: string | undefined, settings: Settings, config: Config) {
    this.#job = job
    this.#key = key
    this.#settings = settings
    this.#config = config
    const given = Object.entries(key === undefined ? {} : settings.jobs[key]!)
    this.#own = Object.fromEntries(given.filter(([, value]) => value !== ''))
  }

  async plan(): Promise<Plan | undefined> {
    const job = this.#job
    if (this.#own.enabled === false) return undefined
    if (typeof job.run !== 'function') {
      throw this.#invalid("has no 'run' function", 'Add one, such as run: () => carts.purge().')
    }
    const schedule = await this.#schedule()
    return schedule && { job, schedule, initialDelay: this.#duration('initialDelay', 0) }
  }

  async #schedule(): Promise<Schedule | undefined> {
    const source = KINDS.some((kind) => kind in this.#own) ? this.#own : this.#job
    const kinds = KINDS.filter((kind) => source[kind] !== undefined)
    const [kind] = kinds
    if (!kind || kinds.length > 1) {
      throw this.#invalid(
        kind ? `has ${kinds.map((it) => this.#shown(it)).join(' and ')}` : 'has no schedule',
        'Give it exactly one of cron, fixedRate and fixedDelay.',
      )
    }
    if (kind === 'cron') return this.#cron(String(source.cron).trim())
    const interval = this.#duration(kind, 1)
    if (kind === 'fixedDelay') return delaySchedule(interval)
    return rateSchedule(interval, this.#job.exclusive ?? false)
  }

  async #cron(expression: string): Promise<Schedule | undefined> {
    if (expression === '-') return undefined
    const zone = this.#zone()
    const refuse = (problem: string): Error =>
      this.#invalid(`has ${this.#shown('cron')}: ${problem}`, CRON_ADVICE)
    const { length } = expression.split(/\s+/)
    if (!expression.startsWith('@') && length !== 5 && length !== 6) {
      throw refuse('it must have five or six fields')
    }
    // Croner would read it as a date.
    if (expression.includes(':')) throw refuse("a field has a ':'")
    const croner = await importPeer('croner', () => import('croner'), 'A cron schedule')
    try {
      // With both a day and a weekday, crontab (five fields) asks for either and Spring (six) for both.
      const dialect = { domAndDow: length === 6, sloppyRanges: true }
      const cron = new croner.Cron(expression, { timezone: zone, ...dialect })
      if (cron.nextRun()) return cronSchedule(cron, expression, zone)
    } catch (error) {
      throw refuse(reasonOf(error).replace(/^CronPattern: |\.$/g, ''))
    }
    throw refuse('that time never comes')
  }

  #zone(): string {
    const own = this.#own.zone ?? this.#job.zone
    const zone = own ?? this.#settings.zone
    try {
      Intl.DateTimeFormat('en', { timeZone: zone })
      return zone
    } catch {
      const action = 'Use a name such as Europe/Paris or UTC.'
      if (own !== undefined)
        throw this.#invalid(`has ${this.#shown('zone')}, which is unknown`, action)
      const origin = this.#config.origin('leaven.scheduling.zone')
      const message = `leaven.scheduling.zone is the zone '${zone}' (${origin}), which is unknown.`
      throw failure('LEAVEN_JOB_INVALID', message, action)
    }
  }

  #duration(field: 'fixedRate' | 'fixedDelay' | 'initialDelay', least: number): number {
    const given = this.#own[field] ?? this.#job[field] ?? 0
    const ms = typeof given === 'string' ? parseDuration(given) : given
    if (typeof ms === 'number' && ms >= least && ms <= TEN_YEARS) return Math.round(ms)
    throw this.#invalid(
      `has ${this.#shown(field)}`,
      `Give a time from ${least} ms to ten years: milliseconds, or text such as '30s'.`,
    )
  }

  /** A field with its value, and the place that set it if that is not the code. */
  #shown(field: Field): string {
    if (!(field in this.#own)) return `the ${field} '${this.#job[field]}'`
    const key = `leaven.scheduling.jobs.${this.#key}.${field}`
    return `the ${field} '${this.#own[field]}' (${this.#config.origin(key) ?? key})`
  }

  #invalid(problem: string, action: string): Error {
    return failure('LEAVEN_JOB_INVALID', `Job '${this.#job.name}' ${problem}.`, action)
  }
}
