import { type Token, token } from 'leaven'

/** One run of a job. */
export interface JobRun {
  /** Aborts at shutdown, and when an exclusive job loses its lease. A long job should heed it. */
  readonly signal: AbortSignal
  /** When the run was due. With `cron`, or an exclusive `fixedRate`, all instances agree on it. */
  readonly scheduledAt: Date
}

/** Milliseconds, or text such as `30s`. */
type Interval = number | string

/**
 * Work on a schedule: one of `cron`, `fixedRate` and `fixedDelay`. The properties under
 * `leaven.scheduling.jobs.<name>` beat what is written here. A job never overlaps itself.
 *
 * @example
 * bean({ provides: Job, inject: { carts: Carts }, create: ({ carts }) => ({
 *   name: 'purge-carts',
 *   cron: '0 3 * * *',
 *   exclusive: true,
 *   run: ({ signal }) => carts.purge(signal),
 * }) })
 */
export interface Job {
  /** Unique in the application. Logs, properties and the lease go by it. */
  readonly name: string
  /** Five fields, or six with seconds first, or a word such as `@daily`. `-` is never. */
  readonly cron?: string | undefined
  /** The time zone of `cron`, such as `Europe/Paris`. Defaults to `leaven.scheduling.zone`. */
  readonly zone?: string | undefined
  /** The time from one start to the next. */
  readonly fixedRate?: Interval | undefined
  /** The time from the end of one run to the start of the next. */
  readonly fixedDelay?: Interval | undefined
  /** No run begins until this long after start-up. */
  readonly initialDelay?: Interval | undefined
  /** Whether each tick runs on only one of the application's instances. */
  readonly exclusive?: boolean | undefined
  run(run: JobRun): unknown
}

export const Job: Token<Job> = token('job')
