import type { FastifyRequest } from 'fastify'
import type { MultipartSettings } from '../properties.ts'

/** The largest multipart form: the route's own `bodyLimit`, or else `max-request-size`. */
export function formLimitOf(request: FastifyRequest, settings: MultipartSettings): number {
  const { bodyLimit, config } = request.routeOptions
  // For a route that has none, Fastify reports the server's.
  const isOwn =
    bodyLimit !== request.server.initialConfig.bodyLimit ||
    config.route?.options.bodyLimit !== undefined
  return isOwn ? bodyLimit : settings.maxRequestSize
}
