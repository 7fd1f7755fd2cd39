import { fastifyRateLimit, type FastifyRateLimitStoreCtor } from '@fastify/rate-limit'
import type { FastifyBaseLogger, FastifyInstance } from 'fastify'
import { optional, withinTime } from 'leaven'
import { failure } from '../errors.ts'
import { HttpError } from '../http-error.ts'
import type { WebSettings } from '../properties.ts'
import { RateLimitStore } from '../rate-limit-store.ts'

const STORE_TIMEOUT_MS = 3000
const CLIENTS_IN_MEMORY = 50_000

export function checkWindow(timeWindow: number): void {
  if (timeWindow >= 1) return
  throw failure(
    'LEAVEN_WEB_SETTING_INVALID',
    `leaven.web.rate-limit.time-window is ${timeWindow} ms, so nothing would be limited.`,
    'Set it to a length of time, such as 1m.',
  )
}

export async function addRateLimit(
  fastify: FastifyInstance,
  { max = 1000, timeWindow, allowList }: WebSettings['rateLimit'],
): Promise<void> {
  const shared = await fastify.leaven.get(optional(RateLimitStore))
  await fastify.register(fastifyRateLimit, {
    max,
    timeWindow,
    allowList: ({ ip }) => allowList.includes(ip.replace(/^::ffff:(?=\d+\.)/, '')),
    cache: CLIENTS_IN_MEMORY,
    store: shared && adapt(shared, fastify.log),
    skipOnError: true,
    errorResponseBuilder: (_request, { after }) =>
      new HttpError(429, `Too many requests; try again in ${after}`),
  })
}

type Counted = (error: Error | null, result?: { current: number; ttl: number }) => void

function adapt(shared: RateLimitStore, logger: FastifyBaseLogger): FastifyRateLimitStoreCtor {
  let isFailing = false
  const count = async (key: string, windowMs: number) =>
    withinTime(
      shared.increment(key, windowMs),
      STORE_TIMEOUT_MS,
      () => new Error(`No answer within ${STORE_TIMEOUT_MS} ms`),
    )
  return class Store {
    #scope = ''

    incr(client: string, done: Counted, windowMs = 0): void {
      count(client + this.#scope, windowMs).then(
        (counted) => {
          isFailing = false
          done(null, { current: counted.count, ttl: counted.remainingMs })
        },
        (err: unknown) => {
          if (!isFailing)
            logger.error({ err }, 'The RateLimitStore fails, so requests pass uncounted')
          isFailing = true
          done(new Error('Not counted', { cause: err }))
        },
      )
    }

    /** A route with a limit of its own has a count of its own. */
    child(options: object): Store {
      const { method, url } = (options as { routeInfo: { method?: string; url?: string } })
        .routeInfo
      const store = new Store()
      store.#scope = ` ${method} ${url}`
      return store
    }
  }
}
