import type { Meter } from 'leaven'
import type { Endpoint, EndpointCall } from 'leaven/actuator'
import { HttpError } from 'leaven/web'
import type { NamedCache } from './named-cache.ts'

type OpenCaches = ReadonlyMap<string, NamedCache>

/** Spring Boot groups caches by manager, and calls its only one this. */
const MANAGER = 'cacheManager'

export function cachesEndpoint(open: OpenCaches): Endpoint {
  function chosen({ selector, query }: EndpointCall): NamedCache[] {
    if (selector === undefined) return [...open.values()]
    const cache = open.get(selector)
    if (cache && (query.get('cacheManager') ?? MANAGER) === MANAGER) return [cache]
    throw new HttpError(404, 'There is no such cache.')
  }

  return {
    id: 'caches',
    selector: 'cache',
    async read(call) {
      const caches = await Promise.all(chosen(call).map(describe))
      if (call.selector === undefined) {
        return { cacheManagers: { [MANAGER]: { caches: Object.fromEntries(caches) } } }
      }
      return { name: call.selector, cacheManager: MANAGER, ...caches[0]?.[1] }
    },
    async delete(call) {
      await Promise.all(chosen(call).map((cache) => cache.clear()))
    },
  }
}

async function describe({ name, store, limits, counts }: NamedCache): Promise<[string, object]> {
  const { maxSize, timeToLive } = limits
  return [name, { target: store.target, size: await store.size(), maxSize, timeToLive, ...counts }]
}

export function cacheMeters(open: OpenCaches): Meter[] {
  const read: Meter['read'] = () =>
    [...open.values()].flatMap(({ name, counts }) => [
      { tags: { cache: name, result: 'hit' }, value: counts.hits },
      { tags: { cache: name, result: 'miss' }, value: counts.misses },
    ])
  return [{ name: 'cache.gets', description: 'Reads of a cache.', type: 'counter', read }]
}
