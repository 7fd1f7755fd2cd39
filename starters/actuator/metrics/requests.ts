import type { onResponseHookHandler } from 'fastify'
import type { Series } from './family.ts'
import type { Recorded } from './recorded.ts'

export const REQUEST_TAGS = ['method', 'outcome', 'status', 'uri']

const OUTCOMES = ['', 'INFORMATIONAL', 'SUCCESS', 'REDIRECTION', 'CLIENT_ERROR', 'SERVER_ERROR']

/** Times requests by their route's pattern. A URL is never a tag: there is no end to them. */
export function timeRequests(timer: Recorded): onResponseHookHandler {
  const known = new Map<string, Record<string, Record<number, Series>>>()
  return (request, reply, done) => {
    const { method } = request
    const status = reply.statusCode
    const uri = request.routeOptions.url ?? (status === 404 ? 'NOT_FOUND' : 'UNKNOWN')
    let byMethod = known.get(uri)
    if (!byMethod) known.set(uri, (byMethod = {}))
    const series = ((byMethod[method] ??= {})[status] ??= timer.seriesFor({
      method,
      outcome: OUTCOMES[Math.floor(status / 100)] ?? 'UNKNOWN',
      status,
      uri,
    }))
    series.record(reply.elapsedTime)
    done()
  }
}
