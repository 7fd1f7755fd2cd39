import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Series } from './family.ts'
import type { Recorded } from './recorded.ts'

export const REQUEST_TAGS = ['method', 'outcome', 'status', 'uri']

const OUTCOMES = ['', 'INFORMATIONAL', 'SUCCESS', 'REDIRECTION', 'CLIENT_ERROR', 'SERVER_ERROR']

/** Times requests by their route's pattern. A URL is never a tag: there is no end to them. */
export function timeRequests(fastify: FastifyInstance, timer: Recorded): void {
  const known = new Map<string, { method: string; status: number; series: Series }[]>()
  const record = ({ request, elapsedTime }: FastifyReply, status: number): void => {
    const { method } = request
    const uri = request.routeOptions.url ?? (status === 404 ? 'NOT_FOUND' : 'UNKNOWN')
    let answers = known.get(uri)
    if (!answers) known.set(uri, (answers = []))
    let answer = answers.find((it) => it.status === status && it.method === method)
    if (!answer) {
      const outcome = OUTCOMES[Math.floor(status / 100)] ?? 'UNKNOWN'
      answer = { method, status, series: timer.seriesFor({ method, outcome, status, uri }) }
      answers.push(answer)
    }
    answer.series.record(elapsedTime)
  }

  // A response that is cut short always closes, and only at times reaches `onResponse` as well.
  fastify.addHook('onRequest', (_request, reply, done) => {
    reply.leavenWhenOver?.((ending) => ending && record(reply, ending.status))
    done()
  })
  fastify.addHook('onResponse', (_request, reply, done) => {
    if (!reply.leavenEnding) record(reply, reply.statusCode)
    done()
  })
}
