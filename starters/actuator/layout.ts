import { failure } from './errors.ts'
import { type Access, accessTo, entryFor, type ManagementSettings } from './exposure.ts'
import type { Parts } from './parts.ts'

export interface Placed {
  readonly id: string
  /** Below the base path, such as `/health`. */
  readonly path: string
  readonly access: Access
}

/** Joins pieces with single slashes. The root is the empty string. */
export function joinPath(...pieces: readonly string[]): string {
  return `/${pieces.join('/')}`.replace(/\/{2,}/g, '/').replace(/\/$/, '')
}

/** Those of the endpoints that are served, each with a path of its own. */
export function place(ids: readonly string[], settings: ManagementSettings): Placed[] {
  const { pathMapping } = settings.endpoints.web
  const placed = ids
    .map((id) => ({
      id,
      path: joinPath(entryFor(id, pathMapping) ?? id),
      access: accessTo(id, settings),
    }))
    .filter(({ access }) => access !== 'none')
  for (const [index, { id, path }] of placed.entries()) {
    const rival = placed.slice(0, index).find((other) => other.path === path)
    if (!rival && path !== '') continue
    throw failure(
      'LEAVEN_ENDPOINT_INVALID',
      `Endpoint '${id}' has ${rival ? `the path of '${rival.id}', ${path}` : 'an empty path'}.`,
      'Give it a path of its own in management.endpoints.web.path-mapping.',
    )
  }
  return placed
}

/** At the root, the list would take the place of the application's own home page. */
export function hasDiscovery({ endpoints: { web } }: ManagementSettings): boolean {
  return web.discovery.enabled && joinPath(web.basePath) !== ''
}

/** Undefined if the endpoints share the application's server. A host's port is not `server.port`. */
export function ownPortOf(
  { settings, server }: Pick<Parts, 'settings' | 'server'>,
  isEmbedded: boolean,
): number | undefined {
  const { port, address } = settings.server
  const isShared = port === undefined || (port === server.port && port > 0 && !isEmbedded)
  if (!isShared) return port
  if (!address?.trim() || address.trim() === server.address.trim()) return undefined
  throw failure(
    'LEAVEN_MANAGEMENT_SERVER_FAILED',
    `management.server.address is set, but the endpoints share the application's server on ${server.address}.`,
    'Set management.server.port to a port other than server.port.',
  )
}
