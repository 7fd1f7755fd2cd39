import type { AmbientTransaction, Resolved } from 'leaven'
import type { Cache, Caches } from './cache.ts'
import { failure } from './errors.ts'
import { NamedCache } from './named-cache.ts'
import type { CacheProperties } from './properties.ts'
import type { RedisLink } from './redis/link.ts'
import { RedisStore } from './redis/store.ts'
import { type Limits, noStore, type Store } from './store.ts'

type Settings = Resolved<typeof CacheProperties>

interface Parts {
  readonly settings: Settings
  readonly redis: RedisLink | undefined
  readonly open: Map<string, NamedCache>
  readonly transaction: (() => AmbientTransaction | undefined) | undefined
}

export async function createCaches(parts: Parts): Promise<Caches> {
  const { settings, redis, open, transaction = () => undefined } = parts
  const storeFor = await chooseStore(settings, redis)
  return {
    named<Value>(name: string) {
      if (!open.has(name)) {
        const limits = limitsOf(checkedName(name), settings)
        open.set(name, new NamedCache(name, limits, storeFor(name, limits), transaction))
      }
      // That a name always holds one type of value is the caller's promise.
      return open.get(name) as Cache as Cache<Value>
    },
  }
}

async function chooseStore(
  { type }: Settings,
  redis: RedisLink | undefined,
): Promise<(name: string, limits: Limits) => Store> {
  if (type === 'none') return () => noStore
  if (redis && (type ?? 'redis') === 'redis') {
    return (name, limits) => new RedisStore(redis, name, limits)
  }
  const { MemoryStore } = await import('./memory-store.ts')
  return (_name, limits) => new MemoryStore(limits)
}

function limitsOf(name: string, { caches, timeToLive, maxSize, loadTimeout }: Settings): Limits {
  // An environment variable cannot spell `userNames` or `user-names` as the code does.
  const relaxed = (text: string): string => text.replace(/[-_.]/g, '').toLowerCase()
  const entries = Object.entries(caches)
  const [, own] =
    entries.find(([key]) => key === name) ??
    entries.find(([key]) => relaxed(key) === relaxed(name)) ??
    []
  return {
    timeToLive: Math.ceil(own?.timeToLive ?? timeToLive),
    maxSize: own?.maxSize ?? maxSize,
    loadTimeout,
  }
}

function checkedName(name: unknown): string {
  // Braces enclose the name in Redis keys.
  if (typeof name === 'string' && /^[^{}]+$/.test(name)) return name
  throw failure(
    'LEAVEN_CACHE_ARGUMENT_INVALID',
    `A cache cannot be named '${String(name)}'.`,
    "Give it a name without braces, such as 'tags'.",
  )
}
