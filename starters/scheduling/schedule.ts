import type { Cron } from 'croner'

/** When a job is due. Times are milliseconds on the schedule's own clock. */
export interface Schedule {
  readonly kind: 'cron' | 'fixedRate' | 'fixedDelay'
  /** For the actuator. */
  readonly details: object
  readonly now: () => number
  /** The first tick from `earliest` on. */
  first(earliest: number): number
  /** The tick that follows `tick`, whose run has just ended. Ticks that have passed are skipped. */
  next(tick: number): number
  /** The latest tick that a run of `tick`, ending now, makes needless on other instances. */
  covered(tick: number): number
}

export const wallClock = (): number => Date.now()

/** Setting the system's time must not stretch an interval. Only agreement needs the wall clock. */
const steadyClock = (): number => Math.floor(performance.timeOrigin + performance.now())

export function cronSchedule(cron: Cron, expression: string, zone: string): Schedule {
  const after = (time: number): number => cron.nextRun(new Date(time))?.getTime() ?? Infinity
  return {
    kind: 'cron',
    details: { expression, zone },
    now: wallClock,
    first: after,
    next: (tick) => after(Math.max(tick, wallClock())),
    covered: (tick) => tick,
  }
}

/** Instances start at different times, so shared ticks are the interval's multiples since 1970. */
export function rateSchedule(interval: number, isShared: boolean): Schedule {
  const now = isShared ? wallClock : steadyClock
  return {
    kind: 'fixedRate',
    details: { interval },
    now,
    first: (earliest) => (isShared ? Math.ceil(earliest / interval) * interval : earliest),
    next: (tick) => tick + interval * Math.max(1, Math.ceil((now() - tick) / interval)),
    covered: (tick) => tick,
  }
}

export function delaySchedule(interval: number, isShared: boolean): Schedule {
  const now = isShared ? wallClock : steadyClock
  return {
    kind: 'fixedDelay',
    details: { interval },
    now,
    first: (earliest) => earliest,
    next: () => now() + interval,
    covered: () => now() + interval - 1,
  }
}
