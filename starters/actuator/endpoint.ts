import type { FastifyReply, FastifyRequest } from 'fastify'
import { type Token, token } from 'leaven'

/** One call of an endpoint. */
export interface EndpointCall {
  /** The rest of the path, decoded: `orm` in `/actuator/loggers/orm`. */
  readonly selector: string | undefined
  readonly query: URLSearchParams
  /** The JSON of a `write`. It is not validated. */
  readonly body: unknown
  readonly request: FastifyRequest
  /** For a status, a content type or headers of the endpoint's own. */
  readonly reply: FastifyReply
}

/**
 * A page under `/actuator`, served once `management.endpoints.web.exposure.include` names it.
 * An operation may be async, and may throw an `HttpError`.
 *
 * @example
 * bean({ provides: Endpoint, name: 'queueEndpoint', inject: { queue: Queue }, create: ({ queue }) => ({
 *   id: 'queue',
 *   read: () => ({ waiting: queue.size }),
 *   delete: () => queue.clear(),
 * }) })
 */
export interface Endpoint {
  /** Its path, and its name in the exposure lists. */
  readonly id: string
  /** Names the rest of the path, such as `cache`. Without it, only the endpoint's own path is served. */
  readonly selector?: string
  /** Answers GET. `undefined` is 404. */
  read?(call: EndpointCall): unknown
  /** Answers POST. `undefined` is 204. */
  write?(call: EndpointCall): unknown
  /** Answers DELETE. `undefined` is 204. */
  delete?(call: EndpointCall): unknown
}

export const Endpoint: Token<Endpoint> = token('endpoint')

type Info = Readonly<Record<string, unknown>>

/**
 * Gives members of `/actuator/info`. It is called for each request.
 *
 * @example
 * bean({ provides: InfoContributor, name: 'region', create: () => () => ({ region: 'eu-1' }) })
 */
export type InfoContributor = () => Info | Promise<Info>

export const InfoContributor: Token<InfoContributor> = token('infoContributor')
