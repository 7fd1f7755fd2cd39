import { bean } from 'leaven'
import { type Caches, Redis } from 'leaven/cache'
import { exactly } from './exactly.ts'

declare const caches: Caches
const tags = caches.named<string[]>('tags')

exactly<string[] | undefined>()(await tags.get('all'))
exactly<string[]>()(await tags.getOrLoad('all', () => []))
exactly<string[] | undefined>()(await tags.getOrLoad('all', () => tags.get('other')))
exactly<Date>()(await caches.named('any').getOrLoad(1n, async () => new Date(), { ttl: '1m' }))

// @ts-expect-error: not the cache's type
await tags.set('all', [1])
// @ts-expect-error: not the cache's type
await tags.getOrLoad('all', () => 1)
// @ts-expect-error: an object is no key
await tags.get({ id: 1 })

bean({
  inject: { redis: Redis },
  create: async ({ redis }) => exactly<number>()(await redis.incr('visits')),
})
