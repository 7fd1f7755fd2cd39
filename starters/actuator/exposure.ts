import type { FastifyRequest } from 'fastify'
import type { Resolved } from 'leaven'
import type { EnvProperties, ManagementProperties } from './properties.ts'

export type ManagementSettings = Resolved<typeof ManagementProperties>
export type Access = ManagementSettings['endpoints']['access']['maxPermitted']
export type Show = Resolved<typeof EnvProperties>['showValues']

export const MASK = '******'

/** What may be done with an endpoint over HTTP. */
export function accessTo(id: string, { endpoints, endpoint, server }: ManagementSettings): Access {
  const { include, exclude } = endpoints.web.exposure
  if (server.port === -1 || !isListed(id, include) || isListed(id, exclude)) return 'none'
  const own = entryFor(id, endpoint)
  const switched = (on?: boolean): Access | undefined =>
    on === undefined ? undefined : on ? 'unrestricted' : 'none'
  const wanted =
    own?.access ??
    switched(own?.enabled) ??
    endpoints.access.default ??
    switched(endpoints.enabledByDefault)
  const limits = [wanted, endpoints.access.maxPermitted]
  if (limits.includes('none')) return 'none'
  return limits.includes('read-only') ? 'read-only' : 'unrestricted'
}

/** The ids under `management.endpoint`, where `health.probes.enabled` only looks like one's switch. */
export function switchedIds({ endpoint }: ManagementSettings): string[] {
  return Object.keys(endpoint).filter((id) => !isSameName(id, 'health.probes'))
}

/** Whether a caller sees what `show-details` or `show-values` guards. */
export function isShown(show: Show, roles: readonly string[], request: FastifyRequest): boolean {
  if (show !== 'when-authorized') return show === 'always'
  const held = rolesOf(request)
  return held !== undefined && (roles.length === 0 || roles.some((role) => held.includes(role)))
}

/** Undefined unless the caller is signed in. */
export function rolesOf(request: FastifyRequest): readonly string[] | undefined {
  // The security starter declares `principal`, and the actuator works without that starter.
  const { principal } = request as { principal?: { roles?: readonly string[] } | null }
  return principal ? (principal.roles ?? []) : undefined
}

export function isListed(name: string, list: readonly string[]): boolean {
  return list.some((item) => item === '*' || isSameName(item, name))
}

export function entryFor<T>(name: string, entries: Readonly<Record<string, T>>): T | undefined {
  return Object.entries(entries).find(([key]) => isSameName(key, name))?.[1]
}

/** A variable can spell neither `diskSpace` nor `out-of-service`, so case and dashes do not count. */
export function isSameName(one: string, other: string): boolean {
  return relaxed(one) === relaxed(other)
}

export function relaxed(name: string): string {
  return name.toLowerCase().replace(/[-_.[\]]/g, '')
}
