import { unescape } from 'node:querystring'
import { isSecretName, type Logger, maskSecrets } from 'leaven'
import type { Interceptor } from 'leaven/web'

export function requestLog(logger: Logger, all: boolean): Interceptor {
  return {
    applies: ({ options }) => all || options.log !== undefined,
    after(request, reply, { route, durationMs }) {
      if (!logger.isLevelEnabled('info')) return
      const ending = reply.leavenEnding
      const line = {
        reqId: request.id,
        method: request.method,
        uri: withoutSecrets(request.originalUrl),
        handler: route.name,
        description: route.options.log,
        status: ending?.status ?? reply.statusCode,
        aborted: ending?.aborted || undefined,
        durationMs: Math.round(durationMs * 100) / 100,
      }
      logger.info(line, 'request')
    },
  }
}

/** Names are decoded first: `%74oken` and `user[password]` are secrets too. */
function withoutSecrets(url: string): string {
  return url.replace(/(?<=[?&])([^=&?]*)=([^&]*)/g, (pair, name: string, value: string) => {
    const decoded = unescape(value)
    const isSecret = isSecretName(unescape(name)) || maskSecrets(decoded) !== decoded
    return isSecret ? `${name}=******` : pair
  })
}
