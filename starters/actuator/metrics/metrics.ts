import { type Token, token } from 'leaven'

export interface MetricOptions<Tag extends string = never> {
  readonly description?: string
  /** Each combination of their values is kept for ever, so never use ids or free text. */
  readonly tags?: readonly Tag[]
}

export type Tags<Tag extends string> = [Tag] extends [never]
  ? Readonly<Record<string, never>>
  : Readonly<Partial<Record<Tag, string | number>>>

export interface Counter<Tag extends string = never> {
  increment(tags?: Tags<Tag>, amount?: number): void
}

export interface Gauge<Tag extends string = never> {
  set(value: number, tags?: Tags<Tag>): void
}

export interface Timer<Tag extends string = never> {
  record(milliseconds: number, tags?: Tags<Tag>): void
  /** Records how long `work` takes, whether or not it succeeds. */
  time<T>(work: () => T | PromiseLike<T>, tags?: Tags<Tag>): Promise<T>
}

/**
 * The application's own metrics. Names are dotted, and the same name gives the same metric.
 * Unless the endpoint `metrics` or `prometheus` is exposed, they record nothing.
 *
 * @example
 * const placed = metrics.counter('orders.placed', { tags: ['channel'] })
 * placed.increment({ channel: 'web' })
 */
export interface Metrics {
  counter<Tag extends string = never>(name: string, options?: MetricOptions<Tag>): Counter<Tag>
  gauge<Tag extends string = never>(name: string, options?: MetricOptions<Tag>): Gauge<Tag>
  timer<Tag extends string = never>(name: string, options?: MetricOptions<Tag>): Timer<Tag>
}

export const Metrics: Token<Metrics> = token('metrics')
