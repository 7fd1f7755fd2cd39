export { Caches } from './cache.ts'
export type { Cache, CacheKey, EntryOptions } from './cache.ts'
export { Redis } from './redis/token.ts'
export { default } from './starter.ts'
