import type { Resolved } from 'leaven'
import { failure } from '../errors.ts'
import { entryFor, isListed, type Show } from '../exposure.ts'
import type { HealthProperties } from '../properties.ts'
import { type Check, type Status, STATUSES } from './check.ts'

type Settings = Resolved<typeof HealthProperties>
type GroupSettings = Settings['group'][string]

/** Some indicators, and how their findings are summed up and shown. */
export interface Group {
  readonly checks: readonly Check[]
  readonly showDetails: Show
  readonly showComponents: Show
  readonly roles: readonly string[]
  readonly order: readonly Status[]
  readonly httpStatus: (status: Status) => number
  readonly additionalPath?: string | undefined
}

const PROBES = { liveness: 'server:/livez', readiness: 'server:/readyz' }

/** The group of all indicators, or one that `own` describes. What it leaves unset is inherited. */
export function groupOf(checks: readonly Check[], settings: Settings, own?: GroupSettings): Group {
  const showDetails = own?.showDetails ?? settings.showDetails
  return {
    checks,
    showDetails,
    showComponents: own?.showComponents ?? settings.showComponents ?? showDetails,
    roles: own?.roles.length ? own.roles : settings.roles,
    // A status that the order leaves out still counts, after those that it names.
    order: [...(own?.status.order ?? settings.status.order ?? []), ...STATUSES],
    httpStatus: (status) =>
      entryFor(status, own?.status.httpMapping ?? {}) ??
      entryFor(status, settings.status.httpMapping) ??
      (status === 'DOWN' || status === 'OUT_OF_SERVICE' ? 503 : 200),
    additionalPath: own?.additionalPath,
  }
}

export function namedGroups(checks: readonly Check[], settings: Settings): Map<string, Group> {
  const membersOf = (include: readonly string[], exclude: readonly string[] = []): Check[] =>
    checks.filter(({ name }) => isListed(name, include) && !isListed(name, exclude))
  const groups = new Map<string, Group>()

  for (const [name, own] of Object.entries(settings.group)) {
    if (settings.validateGroupMembership) checkMembers(name, own, checks)
    const include = own.include.length > 0 ? own.include : ['*']
    groups.set(name, groupOf(membersOf(include, own.exclude), settings, own))
  }

  for (const [name, path] of settings.probes.enabled ? Object.entries(PROBES) : []) {
    const own = settings.group[name]
    // The state stays in when `include` adds others: without it, shutdown would go unnoticed.
    const members = membersOf([`${name}State`, ...(own?.include ?? [])], own?.exclude)
    groups.set(name, {
      ...groupOf(members, settings, own),
      ...(!own && { showDetails: 'never', showComponents: 'never' }),
      additionalPath:
        own?.additionalPath ?? (settings.probes.addAdditionalPaths ? path : undefined),
    })
  }
  return groups
}

function checkMembers(group: string, own: GroupSettings, checks: readonly Check[]): void {
  for (const list of ['include', 'exclude'] as const) {
    const unknown = own[list].find((it) => !checks.some(({ name }) => isListed(name, [it])))
    if (unknown === undefined || unknown === '*') continue
    throw failure(
      'LEAVEN_HEALTH_INVALID',
      `management.endpoint.health.group.${group}.${list} names '${unknown}', which is no health ` +
        `indicator here. There are: ${checks.map(({ name }) => name).join(', ')}.`,
      'Correct the name, or set management.endpoint.health.validate-group-membership=false.',
    )
  }
}
