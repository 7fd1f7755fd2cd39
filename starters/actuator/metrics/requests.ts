import type { onResponseHookHandler } from 'fastify'
import type { Series } from './family.ts'
import type { Recorded } from './recorded.ts'

export const REQUEST_TAGS = ['method', 'outcome', 'status', 'uri']

const OUTCOMES = ['', 'INFORMATIONAL', 'SUCCESS', 'REDIRECTION', 'CLIENT_ERROR', 'SERVER_ERROR']

/** Times requests by their route's pattern. A URL is never a tag: there is no end to them. */
export function timeRequests(timer: Recorded): onResponseHookHandler {
  const known = new Map<string, { method: string; status: number; series: Series }[]>()
  return (request, reply, done) => {
    const { method } = request
    const status = reply.statusCode
    const uri = request.routeOptions.url ?? (status === 404 ? 'NOT_FOUND' : 'UNKNOWN')
    let answers = known.get(uri)
    if (!answers) known.set(uri, (answers = []))
    let answer = answers.find((it) => it.status === status && it.method === method)
    if (!answer) {
      const outcome = OUTCOMES[Math.floor(status / 100)] ?? 'UNKNOWN'
      answer = { method, status, series: timer.seriesFor({ method, outcome, status, uri }) }
      answers.push(answer)
    }
    answer.series.record(reply.elapsedTime)
    done()
  }
}
