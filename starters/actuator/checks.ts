import { type Config, HealthIndicator, type Key, parseDuration } from 'leaven'
import { Guard } from 'leaven/web'
import { failure } from './errors.ts'
import { isSameName, type ManagementSettings, relaxed, switchedIds } from './exposure.ts'
import { BUILT_IN_IDS } from './gather.ts'
import { additionalPaths, checkMembers } from './health/groups.ts'
import { namesInUse } from './health/indicators.ts'
import { idleSettings } from './idle-settings.ts'
import { hasDiscovery, joinPath, ownPortOf, place, type Placed } from './layout.ts'
import type { Parts } from './parts.ts'
import { isOverruled, publicPathsOf } from './roles.ts'

export type Settings = Pick<Parts, 'settings' | 'server' | 'health' | 'env' | 'configprops'>

interface Context {
  readonly warn: (message: string) => void
  readonly has: (key: Key) => boolean
}

const LIST: Placed = { id: 'list of endpoints', path: '', access: 'read-only' }

/** All that the configuration alone decides, for start-up and `leaven doctor` alike. */
export function checkSettings(
  given: Settings & { readonly config: Config },
  { warn, has }: Context,
): Pick<Parts, 'publicPaths'> {
  const { settings, health, config } = given
  const { roles, basePath } = settings.endpoints.web
  const isGuarded = has(Guard)
  if (roles.length > 0 && !isGuarded) {
    throw failure(
      'LEAVEN_ENDPOINT_UNGUARDED',
      'management.endpoints.web.roles is set, and the security starter is off: the endpoints would be open to all.',
      'Turn the security starter on, or unset the property.',
    )
  }

  // Whether there is a host shows only later. An application that names its port has none.
  const hasOwnPort = ownPortOf(given, config.origin('server.port') === undefined) !== undefined
  const root = hasOwnPort ? settings.server.basePath : ''
  const placed = place(BUILT_IN_IDS, settings)
  placed.push(...namedIds(settings).flatMap((id) => place([id], settings)))
  if (placed.length > 0) checkPaths(settings, root, warn)

  if (!has(HealthIndicator)) checkMembers(namesInUse([], given), health)
  if (placed.some(({ id }) => id === 'health')) checkAdditionalPaths(given, hasOwnPort, root)
  checkShutdownDelay(given, config, warn)
  idleSettings(given, { isGuarded, hasOwnPort }).forEach((message) => warn(message))

  const guarded = placed.filter(({ id }) => id !== 'health')
  // `leaven dev` exposes everything, on loopback, whatever is exposed elsewhere.
  if (isGuarded && roles.length === 0 && guarded.length > 0 && !settings.development) {
    warn(openToAnyToken(guarded, hasOwnPort))
  }
  const publicPaths = roles.length > 0 ? publicPathsOf(config) : []
  const list = placed.length > 0 && hasDiscovery(settings) ? [LIST] : []
  for (const pattern of publicPaths) {
    checkPublicPath(pattern, joinPath(root, basePath), [...guarded, ...list], warn)
  }
  return { publicPaths }
}

function openToAnyToken(endpoints: readonly Placed[], hasOwnPort: boolean): string {
  return (
    `Any signed-in caller, such as a customer, can use the actuator's ${listOf(endpoints)}` +
    `${hasOwnPort ? ' if management.server.port can be reached' : ''}. ` +
    'Set management.endpoints.web.roles to the roles of those who operate the application.'
  )
}

function checkPublicPath(
  pattern: string,
  base: string,
  endpoints: readonly Placed[],
  warn: Context['warn'],
): void {
  const closed = endpoints.filter(({ path }) => isOverruled(pattern, { url: base + path, path }))
  if (closed.length === 0) return
  warn(
    `leaven.security.public-paths holds '${pattern}', but management.endpoints.web.roles wins ` +
      `for the actuator's ${listOf(closed)}. To make an endpoint public, list its own path, ` +
      `such as ${base}/info.`,
  )
}

/** The endpoints of beans, as far as the settings name them. No bean exists yet to tell its id. */
function namedIds(settings: ManagementSettings): string[] {
  const named = [...settings.endpoints.web.exposure.include, ...switchedIds(settings)].filter(
    (id) => id !== '*' && !BUILT_IN_IDS.some((it) => isSameName(it, id)),
  )
  return [...new Map(named.map((id) => [relaxed(id), id])).values()]
}

function listOf(endpoints: readonly Placed[]): string {
  return endpoints.map(({ id }) => id).join(', ')
}

function checkPaths(
  { endpoints: { web } }: ManagementSettings,
  root: string,
  warn: Context['warn'],
): void {
  const action = 'Use letters, digits and - _ . ~ between the slashes.'
  const paths = [
    ['server.base-path', root],
    ['endpoints.web.base-path', web.basePath],
    ...Object.entries(web.pathMapping).map(
      ([id, path]) => [`endpoints.web.path-mapping.${id}`, path] as const,
    ),
  ] as const
  for (const [key, path] of paths) {
    if (!/[*:?#]|(?:^|\/)\.\.?(?:\/|$)/.test(path)) continue
    const message = `management.${key} is '${path}', which is not a plain path.`
    // The router refuses a wildcard that anything follows.
    if (path.includes('*') && (key.endsWith('base-path') || !path.endsWith('*'))) {
      throw failure('LEAVEN_ENDPOINT_INVALID', message, action)
    }
    warn(`${message} ${action}`)
  }
}

function checkAdditionalPaths({ health }: Settings, hasOwnPort: boolean, root: string): void {
  const owners = new Map<string, string>()
  for (const { group, side, path } of additionalPaths(health)) {
    const url = side === 'management' && hasOwnPort ? `own ${joinPath(root, path)}` : path
    const rival = owners.get(url)
    if (rival !== undefined) {
      throw failure(
        'LEAVEN_HEALTH_INVALID',
        `The health groups '${rival}' and '${group}' both have the additional path ${path}.`,
        'Give each a path of its own in management.endpoint.health.group.<name>.additional-path.',
      )
    }
    owners.set(url, group)
  }
}

function checkShutdownDelay({ health }: Settings, config: Config, warn: Context['warn']): void {
  const { shutdownDelay } = health.probes
  if (shutdownDelay === 0) return
  const key = 'leaven.lifecycle.timeout-per-shutdown-phase'
  const limitMs = parseDuration(config.get(key) ?? '') ?? 30_000
  if (shutdownDelay < limitMs) return
  warn(
    `management.endpoint.health.probes.shutdown-delay (${shutdownDelay} ms) is not below ${key} ` +
      `(${limitMs} ms), so every shutdown will be reported as failed. Lower the one, or raise the other.`,
  )
}
