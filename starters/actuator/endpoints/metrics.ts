import { HttpError } from 'leaven/web'
import type { Endpoint } from '../endpoint.ts'
import type { Sample } from '../metrics/family.ts'
import type { MetricRegistry } from '../metrics/registry.ts'

export function prometheus(registry: MetricRegistry): Endpoint {
  return {
    id: 'prometheus',
    read({ reply }) {
      reply.type(registry.prometheus.contentType)
      return registry.prometheus.metrics()
    },
  }
}

export function metrics(registry: MetricRegistry): Endpoint {
  return {
    id: 'metrics',
    selector: 'requiredMetricName',
    async read({ selector, query }) {
      if (selector === undefined) return { names: [...registry.families.keys()].sort() }
      const wanted = query.getAll('tag').map(parseTag)
      const family = registry.families.get(selector)
      if (!family) return undefined
      const samples = (await family.samples())
        .map((sample) => ({ ...sample, tags: { ...registry.commonTags, ...sample.tags } }))
        .filter(({ tags }) => wanted.every(([tag, value]) => tags[tag] === value))
      if (samples.length === 0 && wanted.length > 0) return undefined

      const { name, description, baseUnit, type } = family
      const total = (figure: (sample: Sample) => number): number =>
        samples.reduce((sum, sample) => sum + figure(sample), 0)
      const value = total((sample) => sample.value)
      const figures = {
        gauge: { VALUE: value },
        counter: { COUNT: value },
        timer: {
          COUNT: value,
          TOTAL_TIME: total(({ timing }) => timing?.seconds ?? 0),
          MAX: samples.reduce((max, { timing }) => Math.max(max, timing?.max ?? 0), 0),
        },
      }
      return {
        name,
        description,
        baseUnit,
        measurements: Object.entries(figures[type]).map(([statistic, it]) => ({
          statistic,
          value: it,
        })),
        availableTags: tagsOf(samples).filter(({ tag }) => !wanted.some(([it]) => it === tag)),
      }
    },
  }
}

function parseTag(text: string): [tag: string, value: string] {
  const colon = text.indexOf(':')
  if (colon < 1) throw new HttpError(400, 'Write each tag as name:value, such as tag=status:200.')
  return [text.slice(0, colon), text.slice(colon + 1)]
}

function tagsOf(samples: readonly Sample[]): { tag: string; values: string[] }[] {
  const values = new Map<string, Set<string>>()
  for (const [tag, value] of samples.flatMap(({ tags }) => Object.entries(tags))) {
    values.set(tag, (values.get(tag) ?? new Set<string>()).add(value))
  }
  return [...values].map(([tag, all]) => ({ tag, values: [...all] }))
}
