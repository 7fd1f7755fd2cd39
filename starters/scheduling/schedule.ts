import type { Cron } from 'croner'

/** When a job is due. Times are milliseconds on the schedule's own clock. */
export interface Schedule {
  readonly kind: 'cron' | 'fixedRate' | 'fixedDelay'
  /** For the actuator. */
  readonly details: object
  /** Setting the system's time must not stretch an interval. Only dates and agreement need the wall clock. */
  readonly clock: 'wall' | 'steady'
  /** The time from the end of a run to the next, for a schedule that has no ticks of its own. */
  readonly delay?: number
  /** The first tick from `earliest` on. */
  first(earliest: number): number
  /** The tick that follows `tick`, whose run has ended `now`. Ticks that have passed are skipped. */
  next(tick: number, now: number): number
}

export function cronSchedule(cron: Cron, expression: string, zone: string): Schedule {
  const after = (time: number): number => cron.nextRun(new Date(time))?.getTime() ?? Infinity
  return {
    kind: 'cron',
    details: { expression, zone },
    clock: 'wall',
    first: after,
    next: (tick, now) => after(Math.max(tick, now)),
  }
}

/** Instances start at different times, so shared ticks are the interval's multiples since 1970. */
export function rateSchedule(interval: number, isShared: boolean): Schedule {
  return {
    kind: 'fixedRate',
    details: { interval },
    clock: isShared ? 'wall' : 'steady',
    first: (earliest) => (isShared ? Math.ceil(earliest / interval) * interval : earliest),
    next: (tick, now) => tick + interval * Math.max(1, Math.ceil((now - tick) / interval)),
  }
}

export function delaySchedule(interval: number): Schedule {
  return {
    kind: 'fixedDelay',
    details: { interval },
    clock: 'steady',
    delay: interval,
    first: (earliest) => earliest,
    next: (_tick, now) => now + interval,
  }
}
