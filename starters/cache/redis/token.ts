import { type Token, token } from 'leaven'

// The directive is a doc comment so that it reaches the declarations, where it is needed.
/** @ts-ignore: an application that has no ioredis must compile too. */
export type Redis = import('ioredis').Redis

/**
 * The ioredis client, once `leaven.redis.url` is set. Provide your own for Sentinel or a private
 * certificate authority; caches, the rate limit and leases then use that.
 *
 * @example
 * bean({ name: 'visits', inject: { redis: Redis }, create: ({ redis }) => () => redis.incr('visits') })
 */
export const Redis: Token<Redis> = token('redis')
