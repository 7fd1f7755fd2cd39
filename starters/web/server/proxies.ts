import { isIP } from 'node:net'
import type { FastifyServerOptions } from 'fastify'
import { failure } from '../errors.ts'
import type { ServerSettings } from '../properties.ts'

const PRIVATE_RANGES = ['loopback', 'linklocal', 'uniquelocal']

/** Whose `X-Forwarded-*` headers are believed. Anyone can send them, so by default nobody's are. */
export function trustedProxies({
  forwardHeadersStrategy: strategy,
  forwarded: { hops, trustedProxies: ranges },
}: ServerSettings): FastifyServerOptions['trustProxy'] {
  if (strategy === 'none') return false
  if (hops !== undefined && ranges.length > 0) {
    throw failure(
      'LEAVEN_WEB_SETTING_INVALID',
      'Both server.forwarded.hops and server.forwarded.trusted-proxies are set.',
      'Keep one: the addresses if you know them, or else the number of proxies.',
    )
  }
  if (hops !== undefined) return (_address, hop) => hop < hops
  if (ranges.length > 0) return ranges.map(checked)
  return strategy === undefined ? false : PRIVATE_RANGES
}

function checked(range: string): string {
  const [, address = '', bits = '1'] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? []
  const version = isIP(address)
  if (version > 0 && +bits > 0 && +bits <= (version === 4 ? 32 : 128)) return range
  throw failure(
    'LEAVEN_WEB_SETTING_INVALID',
    `server.forwarded.trusted-proxies holds '${range}', which is not the address or range of a proxy.`,
    'Write it like 10.0.0.7 or 10.0.0.0/8.',
  )
}
