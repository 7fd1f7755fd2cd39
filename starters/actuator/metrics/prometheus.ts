import { collectDefaultMetrics, Gauge, type Metric, Registry } from 'prom-client'
import { BOUNDS, type Family, type Labels, type Sample } from './family.ts'

interface Line {
  readonly metricName?: string
  readonly labels: Labels
  readonly value: number
}

/** A family under Micrometer's names: `orders.placed` is `orders_placed_total`. */
export function metricsOf(family: Family): [string, Metric][] {
  const { name: dotted, description, type } = family
  const metric = (name: string, kind: string, lines: (it: Sample) => Line[]): [string, Metric] => {
    const get = async (): Promise<object> => {
      const values = (await family.samples()).flatMap((it) =>
        lines({ ...it, tags: labelsOf(it.tags) }),
      )
      return { name, help: description, type: kind, values }
    }
    // A registry needs no more of a metric than this, though its type asks for one of four classes.
    return [name, { name, get } as unknown as Metric]
  }
  const base = identifier(dotted)
  const plain = ({ tags, value }: Sample): Line[] => [{ labels: tags, value }]
  if (type === 'gauge') return [metric(base, type, plain)]
  if (type === 'counter') return [metric(base.replace(/(?:_total)?$/, '_total'), type, plain)]
  const name = base.replace(/(?:_seconds)?$/, '_seconds')
  return [
    metric(name, 'histogram', (sample) => histogram(name, sample)),
    metric(`${name}_max`, 'gauge', ({ tags, timing }) => [{ labels: tags, value: timing!.max }]),
  ]
}

export function labelsOf(tags: Labels): Labels {
  return Object.fromEntries(Object.entries(tags).map(([tag, value]) => [identifier(tag), value]))
}

let shared: Registry | undefined

/** Made once for all applications of a process, because prom-client cannot stop its observers. */
export function processMetrics(): { metric: Metric; family: Family | undefined }[] {
  const register = (shared ??= collectProcess())
  return register.getMetricsAsArray().map(({ name, help, type: kind }) => {
    const metric = register.getSingleMetric(name)!
    const type = String(kind)
    if (type !== 'counter' && type !== 'gauge') return { metric, family: undefined }
    const stem = type === 'counter' ? name.replace(/_total$/, '') : name
    const [, dotted = '', baseUnit] = /^(.*?)(?:_(seconds|bytes))?$/.exec(stem) ?? []
    const samples = async (): Promise<Sample[]> =>
      (await metric.get()).values.map(({ labels, value }) => ({
        tags: Object.fromEntries(Object.entries(labels).map(([tag, it]) => [tag, String(it)])),
        value,
      }))
    const family = { name: dotted.replaceAll('_', '.'), description: help, baseUnit, samples }
    return { metric, family: { ...family, type } }
  })
}

function collectProcess(): Registry {
  const register = new Registry()
  collectDefaultMetrics({ register })
  const uptime = new Gauge({
    name: 'process_uptime_seconds',
    help: 'How long the process has run.',
    registers: [register],
    collect: (): void => uptime.set(process.uptime()),
  })
  return register
}

function histogram(name: string, { tags, value: count, timing }: Sample): Line[] {
  const line = (suffix: string, value: number, more?: Labels): Line => ({
    metricName: `${name}_${suffix}`,
    labels: { ...tags, ...more },
    value,
  })
  let soFar = 0
  return [
    ...timing!.buckets.map((it, at) => line('bucket', (soFar += it), { le: String(BOUNDS[at]) })),
    line('bucket', count, { le: '+Inf' }),
    line('sum', timing!.seconds),
    line('count', count),
  ]
}

function identifier(name: string): string {
  return name.replace(/\W/g, '_').replace(/^(?=\d|$)/, '_')
}
