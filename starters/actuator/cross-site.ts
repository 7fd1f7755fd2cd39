import { isIP } from 'node:net'
import type { FastifyRequest } from 'fastify'
import { HttpError } from 'leaven/web'
import { rolesOf } from './exposure.ts'

/** Throws if a web page of another origin sent the request. Tools such as curl send neither header. */
export function refuseOtherSites(request: FastifyRequest, allowedHosts: readonly string[]): void {
  const { origin, 'sec-fetch-site': site } = request.headers
  if (site === 'same-origin' || (site === undefined && origin === undefined)) return

  const page = site === undefined && origin !== undefined ? URL.parse(origin) : null
  if (!page || page.host !== URL.parse(`${page.protocol}//${request.host}`)?.host) {
    throw new HttpError(403, 'A page of another site may not change anything here.')
  }

  // Over plain HTTP, any site can point its own name at this machine, and so share our origin.
  const name = page.hostname
  const isOurs =
    isIP(name.replace(/^\[|\]$/g, '')) !== 0 ||
    /(?:^|\.)localhost$/.test(name) ||
    allowedHosts.some((host) => host.toLowerCase() === name)
  if (isOurs || rolesOf(request)) return
  throw new HttpError(
    403,
    `Nothing shows that '${name}' is this application's own name. ` +
      'Use HTTPS, or add it to management.endpoints.web.allowed-hosts.',
  )
}
