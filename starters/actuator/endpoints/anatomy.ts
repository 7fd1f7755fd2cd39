import type { BeanDescription } from 'leaven'
import type { Endpoint } from '../endpoint.ts'
import type { Parts } from '../parts.ts'

export function conditions({ application }: Parts): Endpoint {
  return {
    id: 'conditions',
    read: () => ({ contexts: { [application.name]: application.report } }),
  }
}

export function beans({ application }: Parts): Endpoint {
  const entryOf = ({ id, name, provides, site, dependencies }: BeanDescription) => {
    const aliases = provides === undefined || provides === name ? [] : [provides]
    const type = provides ?? name
    return [id, { aliases, scope: 'singleton', type, resource: site, dependencies }] as const
  }
  return {
    id: 'beans',
    read() {
      const all = Object.fromEntries(application.describe().beans.map(entryOf))
      return { contexts: { [application.name]: { beans: all } } }
    },
  }
}

export function startup({ application }: Parts): Endpoint {
  const instant = (ms: number): string => new Date(performance.timeOrigin + ms).toISOString()
  const lasting = (ms: number): object => ({
    duration: `PT${(ms / 1000).toFixed(6)}S`,
    durationMs: Math.round(ms * 1000) / 1000,
  })
  return {
    id: 'startup',
    read() {
      const { steps, beans: all } = application.describe()
      const stages = steps.map(({ name, startMs, durationMs }, id) => ({
        startupStep: { name, id, tags: [] },
        startTime: instant(startMs),
        endTime: instant(startMs + durationMs),
        ...lasting(durationMs),
      }))
      const parentId = steps.findIndex(({ name }) => name === 'create beans')
      const created = all.flatMap(({ id: value, durationMs }, index) => {
        if (durationMs === undefined) return []
        const tags = [{ key: 'beanName', value }]
        // Tools that read Spring Boot's timeline look for this name.
        const step = { name: 'spring.beans.instantiate', id: steps.length + index, parentId, tags }
        return { startupStep: step, ...lasting(durationMs) }
      })
      return { timeline: { startTime: stages[0]?.startTime, events: [...stages, ...created] } }
    },
  }
}
