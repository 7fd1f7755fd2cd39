import { isIP } from 'node:net'
import type { FastifyRequest } from 'fastify'
import { HttpError } from 'leaven/web'
import { rolesOf } from './exposure.ts'

const ALLOW_IT = 'add it to management.endpoints.web.allowed-hosts.'

/** Throws if a web page of another origin sent the request. Tools such as curl send neither header. */
export function refuseOtherSites(request: FastifyRequest, allowedHosts: readonly string[]): void {
  const { origin, 'sec-fetch-site': site } = request.headers
  if (site === 'same-origin' || (site === undefined && origin === undefined)) return

  const page = site === undefined && origin !== undefined ? URL.parse(origin) : null
  if (!page || page.host !== URL.parse(`${page.protocol}//${request.host}`)?.host) {
    throw new HttpError(403, 'A page of another site may not change anything here.')
  }
  if (isOurs(page.hostname, allowedHosts) || rolesOf(request)) return
  throw strange(page.hostname, `Use HTTPS, or ${ALLOW_IT}`)
}

/** The refusal of a request that was not sent to one of the application's own names. */
export function hostRefusal(
  { headers, host }: FastifyRequest,
  allowedHosts: readonly string[],
): HttpError | undefined {
  // `host` may be a forwarded one, which a page can make up. So each of them must pass.
  const name = [headers.host, headers[':authority'], host]
    .flatMap((written) => written ?? [])
    .map((written) => written.toLowerCase().replace(/:\d+$/, ''))
    .find((it) => !isOurs(it, allowedHosts))
  return name === undefined ? undefined : strange(name, `Use localhost, or ${ALLOW_IT}`)
}

/** Over plain HTTP, any site can point its own name at this machine, and so share our origin. */
function isOurs(name: string, allowedHosts: readonly string[]): boolean {
  return (
    isIP(name.replace(/^\[(.*)\]$/, '$1')) !== 0 ||
    /^(?:[\w-]+\.)*localhost$/.test(name) ||
    allowedHosts.some((host) => host.toLowerCase() === name)
  )
}

function strange(name: string, remedy: string): HttpError {
  return new HttpError(
    403,
    `Nothing shows that '${name}' is this application's own name. ${remedy}`,
  )
}
