import type { Logger } from 'leaven'
import { type Family, type Sample, Series } from './family.ts'
import type { MetricOptions, Tags } from './metrics.ts'

const MOST_SERIES = 10_000

/** A metric that is told its figures. */
export class Recorded implements Family {
  readonly name: string
  readonly description: string
  readonly type: Family['type']
  readonly baseUnit: string | undefined
  readonly tags: readonly string[]
  readonly #logger: Logger
  readonly #series = new Map<string, Series>()
  #overflow: Series | undefined

  constructor(name: string, type: Family['type'], options: MetricOptions<string>, logger: Logger) {
    this.name = name
    this.description = options.description ?? name
    this.type = type
    this.baseUnit = type === 'timer' ? 'seconds' : undefined
    this.tags = options.tags ?? []
    this.#logger = logger
    if (this.tags.length === 0) this.seriesFor({})
  }

  seriesFor(given: Tags<string> = {}): Series {
    const values = this.tags.map((tag) => String(given[tag] ?? ''))
    const key = JSON.stringify(values)
    const known = this.#series.get(key)
    if (known) return known
    if (this.#series.size >= MOST_SERIES) return this.#discarded()
    const series = new Series(Object.fromEntries(this.tags.map((tag, at) => [tag, values[at]!])))
    this.#series.set(key, series)
    return series
  }

  samples(): Sample[] {
    return [...this.#series.values()].map((series) => series.sample())
  }

  #discarded(): Series {
    if (!this.#overflow) {
      this.#logger.warn(
        `Metric '${this.name}' has ${MOST_SERIES} combinations of tags, and ignores further ones. ` +
          'Do not use ids or free text as tags.',
      )
    }
    return (this.#overflow ??= new Series({}))
  }
}
