import type { FastifyInstance } from 'fastify'
import type { LeavenError, Logger, Meter } from 'leaven'
import { Registry } from 'prom-client'
import { failure } from '../errors.ts'
import type { Family, Labels, Sample } from './family.ts'
import type { Counter, Gauge, MetricOptions, Metrics, Timer } from './metrics.ts'
import { labelsOf, metricsOf, processMetrics } from './prometheus.ts'
import { Recorded } from './recorded.ts'
import { REQUEST_TAGS, timeRequests } from './requests.ts'

const MOST_METRICS = 10_000

/** All metrics of one application. Recording never throws: a figure that makes no sense is dropped. */
export class MetricRegistry implements Metrics {
  readonly prometheus: Registry = new Registry()
  readonly families: Map<string, Family> = new Map()
  readonly commonTags: Labels
  readonly #logger: Logger
  #isFull = false

  constructor(commonTags: Labels, logger: Logger) {
    this.commonTags = commonTags
    this.#logger = logger
    this.prometheus.setDefaultLabels(labelsOf(commonTags))
    for (const { metric, family } of processMetrics()) {
      this.prometheus.registerMetric(metric)
      if (family) this.families.set(family.name, family)
    }
  }

  counter(name: string, options: MetricOptions<string> = {}): Counter<string> {
    const family = this.#recorded(name, 'counter', options)
    return {
      increment(tags, amount = 1) {
        if (isAmount(amount)) family.seriesFor(tags).value += amount
      },
    }
  }

  gauge(name: string, options: MetricOptions<string> = {}): Gauge<string> {
    const family = this.#recorded(name, 'gauge', options)
    return {
      set(value, tags) {
        if (Number.isFinite(value)) family.seriesFor(tags).value = value
      },
    }
  }

  timer(name: string, options: MetricOptions<string> = {}): Timer<string> {
    const family = this.#recorded(name, 'timer', options)
    return {
      record(milliseconds, tags) {
        if (isAmount(milliseconds)) family.seriesFor(tags).record(milliseconds)
      },
      async time(work, tags) {
        const startMs = performance.now()
        try {
          return await work()
        } finally {
          family.seriesFor(tags).record(performance.now() - startMs)
        }
      },
    }
  }

  watchRequests(fastify: FastifyInstance): void {
    const options = { description: 'The time to answer a request.', tags: REQUEST_TAGS }
    const timer = this.#recorded('http.server.requests', 'timer', options)
    timeRequests(fastify, timer)
  }

  /** Meters of one name, such as those of two pools, are one metric. */
  follow(meters: readonly Meter[]): void {
    for (const meter of meters) {
      const { name, description, type } = meter
      const kin = meters.filter((other) => other.name === name && other.type === type)
      if (kin[0] !== meter) continue
      const samples = (): Sample[] => summed(kin.flatMap((it) => this.#read(it)))
      this.#add({ name, description: description || name, type, samples })
    }
  }

  #read(meter: Meter): readonly Sample[] {
    try {
      const reading = meter.read()
      const samples = typeof reading === 'object' ? [...reading] : [{ tags: {}, value: reading }]
      // Prometheus drops a whole scrape for one line that it cannot read.
      return samples
        .map(({ tags, value }) => ({ tags: { ...tags }, value: Number(value) }))
        .filter(({ value }) => !Number.isNaN(value))
    } catch (err) {
      this.#logger.warn({ err }, `Meter '${meter.name}' cannot be read`)
      return []
    }
  }

  #recorded(name: string, type: Family['type'], options: MetricOptions<string>): Recorded {
    const known = this.families.get(name)
    if (!known) {
      const family = new Recorded(name, type, options, this.#logger)
      return this.#hasRoom(name) ? this.#add(family) : family
    }
    const spelled = (tags: readonly string[] = []): string => tags.toSorted().join()
    const isAlike = known instanceof Recorded && spelled(known.tags) === spelled(options.tags)
    if (isAlike && known.type === type) return known
    throw conflict(name)
  }

  #hasRoom(name: string): boolean {
    if (this.families.size < MOST_METRICS) return true
    if (!this.#isFull) {
      this.#logger.warn(
        `There are ${MOST_METRICS} metrics, so '${name}' and further ones are ignored. ` +
          'Do not put ids or free text into their names.',
      )
    }
    this.#isFull = true
    return false
  }

  #add<F extends Family>(family: F): F {
    const metrics = metricsOf(family)
    const isTaken = metrics.some(([name]) => this.prometheus.getSingleMetric(name))
    if (isTaken || this.families.has(family.name)) throw conflict(family.name)
    for (const [, metric] of metrics) this.prometheus.registerMetric(metric)
    this.families.set(family.name, family)
    return family
  }
}

/** A scrape may hold each combination of tags once. */
function summed(samples: readonly Sample[]): Sample[] {
  const byTags = new Map<string, Sample>()
  for (const { tags, value } of samples) {
    const key = JSON.stringify(tags, Object.keys(tags).sort())
    byTags.set(key, { tags, value: value + (byTags.get(key)?.value ?? 0) })
  }
  return [...byTags.values()]
}

function isAmount(value: number): boolean {
  return Number.isFinite(value) && value >= 0
}

function conflict(name: string): LeavenError {
  return failure(
    'LEAVEN_METRIC_CONFLICT',
    `The name of metric '${name}' is taken by one of another type, spelling or set of tags.`,
    'Rename one of them, or declare both alike.',
  )
}
