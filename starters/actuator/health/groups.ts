import type { Resolved } from 'leaven'
import { failure } from '../errors.ts'
import { entryFor, isListed, type Show } from '../exposure.ts'
import { joinPath } from '../layout.ts'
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
}

interface AdditionalPath {
  readonly group: string
  /** `server` or `management`. */
  readonly side: string
  readonly path: string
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
  }
}

export function namedGroups(checks: readonly Check[], settings: Settings): Map<string, Group> {
  const membersOf = (include: readonly string[], exclude: readonly string[] = []): Check[] =>
    checks.filter(({ name }) => isListed(name, include) && !isListed(name, exclude))
  const groups = new Map<string, Group>()

  for (const [name, own] of Object.entries(settings.group)) {
    const include = own.include.length > 0 ? own.include : ['*']
    groups.set(name, groupOf(membersOf(include, own.exclude), settings, own))
  }

  for (const name of settings.probes.enabled ? Object.keys(PROBES) : []) {
    const own = settings.group[name]
    // The state stays in when `include` adds others: without it, shutdown would go unnoticed.
    const members = membersOf([`${name}State`, ...(own?.include ?? [])], own?.exclude)
    groups.set(name, {
      ...groupOf(members, settings, own),
      ...(!own && { showDetails: 'never', showComponents: 'never' }),
    })
  }
  return groups
}

/** The groups that have a path outside the actuator's, such as `/readyz`. */
export function additionalPaths({ group: groups, probes }: Settings): AdditionalPath[] {
  const written = new Map(probes.enabled && probes.addAdditionalPaths ? Object.entries(PROBES) : [])
  for (const [name, { additionalPath }] of Object.entries(groups)) {
    if (additionalPath !== undefined) written.set(name, additionalPath)
  }
  return [...written].map(([group, text]) => {
    const [side = '', path = ''] = text.split(':')
    return { group, side, path: joinPath(path) }
  })
}

/** Refuses a group that names something other than these indicators. */
export function checkMembers(names: readonly string[], settings: Settings): void {
  if (!settings.validateGroupMembership) return
  for (const [group, own] of Object.entries(settings.group)) {
    for (const list of ['include', 'exclude'] as const) {
      const unknown = own[list].find((it) => !names.some((name) => isListed(name, [it])))
      if (unknown === undefined || unknown === '*') continue
      throw failure(
        'LEAVEN_HEALTH_INVALID',
        `management.endpoint.health.group.${group}.${list} names '${unknown}', which is no health ` +
          `indicator here. There are: ${names.join(', ')}.`,
        'Correct the name, or set management.endpoint.health.validate-group-membership=false.',
      )
    }
  }
}
