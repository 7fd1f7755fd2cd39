import { type Token, token } from 'leaven'

// The directive is a doc comment so that it reaches the declarations, where it is needed.
/** @ts-ignore: an application that has no ioredis must compile too. */
export type Redis = import('ioredis').Redis

/**
 * The ioredis client, once `leaven.redis` names a server. For a cluster it is ioredis's `Cluster`,
 * which has the same commands. If you provide your own, caches, the rate limit and leases use that.
 *
 * @example
 * bean({ name: 'visits', inject: { redis: Redis }, create: ({ redis }) => () => redis.incr('visits') })
 */
export const Redis: Token<Redis> = token('redis')
