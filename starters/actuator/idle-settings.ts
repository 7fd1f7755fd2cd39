import type { Settings } from './checks.ts'
import { isListed, type Show } from './exposure.ts'
import { STATUSES } from './health/check.ts'

interface Facts {
  readonly isGuarded: boolean
  readonly hasOwnPort: boolean
}

/** Warnings about settings that other settings leave without effect. */
export function idleSettings(given: Settings, { isGuarded, hasOwnPort }: Facts): string[] {
  const { settings, health } = given
  const statuses = [
    ['endpoint.health', health.status] as const,
    ...Object.entries(health.group).map(
      ([name, { status }]) => [`endpoint.health.group.${name}`, status] as const,
    ),
  ]
  return [
    // `leaven dev` overrides who sees what.
    ...(settings.development ? [] : idleAudiences(given, isGuarded)),
    ...statuses.flatMap(([key, { httpMapping }]) =>
      strangers(`${key}.status.http-mapping`, Object.keys(httpMapping), 'status', STATUSES),
    ),
    ...settings.endpoints.web.allowedHosts
      .filter((host) => !/^\w[\w.-]*$/.test(host))
      .map(
        (host) =>
          `management.endpoints.web.allowed-hosts holds '${host}', which has no effect. ` +
          'Write a host name alone, without a scheme, a port or a wildcard.',
      ),
    settings.server.basePath !== '' &&
      !hasOwnPort &&
      'management.server.base-path has no effect without a management.server.port of its own. ' +
        'Set that, or management.endpoints.web.base-path.',
    health.probes.addAdditionalPaths &&
      !health.probes.enabled &&
      'management.endpoint.health.probes.add-additional-paths has no effect while probes.enabled is false.',
  ].filter((message) => message !== false)
}

/** A warning for each of the names under `management.<key>` that is none of the known ones. */
export function strangers(
  key: string,
  names: readonly string[],
  noun: string,
  known: readonly string[],
): string[] {
  return names
    .filter((name) => !known.some((it) => isListed(it, [name])))
    .map(
      (name) =>
        `management.${key} names '${name}', which is no ${noun} here. ` +
        `There are: ${known.toSorted().join(', ')}.`,
    )
}

/** Roles beside `always` read like a protection, and are none. */
function idleAudiences({ health, env, configprops }: Settings, isGuarded: boolean): string[] {
  const showsOf = (it: { showDetails?: Show | undefined; showComponents?: Show | undefined }) => [
    it.showDetails ?? health.showDetails,
    it.showComponents ?? health.showComponents,
  ]
  const groups = Object.entries(health.group)
  const heirs = groups.flatMap(([, group]) => (group.roles.length === 0 ? showsOf(group) : []))
  const audiences = [
    ['env', 'show-values', env.roles, [env.showValues]],
    ['configprops', 'show-values', configprops.roles, [configprops.showValues]],
    ['health', 'show-details', health.roles, [...showsOf(health), ...heirs]],
    ...groups.map(
      ([name, it]) => [`health.group.${name}`, 'show-details', it.roles, showsOf(it)] as const,
    ),
  ] as const
  return audiences.flatMap(([name, show, roles, shows]) => {
    const key = `management.endpoint.${name}`
    if (shows.some((it) => it === 'when-authorized')) {
      return isGuarded
        ? []
        : `'when-authorized' under ${key} shows nothing to anyone, because the security starter is off. ` +
            "Turn it on, or use 'never' or 'always'."
    }
    return roles.length === 0
      ? []
      : `${key}.roles has no effect unless ${key}.${show} is 'when-authorized'.`
  })
}
