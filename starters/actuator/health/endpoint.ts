import type { RouteShorthandOptions } from 'fastify'
import type { EndpointCall } from '../endpoint.ts'
import { isShown } from '../exposure.ts'
import type { Parts } from '../parts.ts'
import type { OwnEndpoint } from '../routes.ts'
import { Check } from './check.ts'
import { checkMembers, type Group, groupOf, namedGroups } from './groups.ts'
import { indicatorsOf, isState } from './indicators.ts'

/** A probe that is refused, for want of a token or for asking too often, restarts the application. */
const OPEN = { auth: 'public', rateLimit: false } as const

/** Serves `health`, `health/<group>`, `health/<indicator>` and `health/<group>/<indicator>`. */
export class HealthEndpoint implements OwnEndpoint {
  readonly id = 'health'
  readonly selector = 'path'
  readonly route: RouteShorthandOptions = { config: OPEN }
  readonly #all: Group
  readonly #groups: ReadonlyMap<string, Group>

  constructor(parts: Parts) {
    const { health, logger } = parts
    const checks = indicatorsOf(parts).map((indicator) => {
      const keepMs = isState(indicator.name) ? 0 : health.cache.timeToLive
      return new Check(indicator, { timeoutMs: health.timeout, keepMs }, logger)
    })
    checkMembers(
      checks.map(({ name }) => name),
      health,
    )
    this.#all = groupOf(checks, health)
    this.#groups = namedGroups(checks, health)
  }

  async read(call: EndpointCall): Promise<object | undefined> {
    if (call.selector === undefined) {
      const groups = [...this.#groups.keys()].sort()
      return { ...(await summary(this.#all, call)), ...(groups.length > 0 && { groups }) }
    }
    const [first = '', ...rest] = call.selector.split('/')
    const group = this.#groups.get(first)
    if (!group) return component(this.#all, call.selector, call)
    return rest.length === 0 ? summary(group, call) : component(group, rest.join('/'), call)
  }

  /** What serves one group at an additional path. */
  only(name: string): OwnEndpoint {
    const group = this.#groups.get(name)!
    return { id: this.id, route: this.route, read: (call) => summary(group, call) }
  }
}

async function summary(group: Group, { request, reply }: EndpointCall): Promise<object> {
  const findings = await Promise.all(group.checks.map((check) => check.run()))
  const status = group.order.find((it) => findings.some((found) => found.status === it)) ?? 'UP'
  reply.code(group.httpStatus(status))
  if (!isShown(group.showComponents, group.roles, request)) return { status }
  const withDetails = isShown(group.showDetails, group.roles, request)
  const components = findings.map(
    (found, index) =>
      [group.checks[index]!.name, withDetails ? found : { status: found.status }] as const,
  )
  return { status, components: Object.fromEntries(components) }
}

async function component(
  group: Group,
  name: string,
  { request, reply }: EndpointCall,
): Promise<object | undefined> {
  const check = group.checks.find((it) => it.name === name)
  if (!check || !isShown(group.showComponents, group.roles, request)) return undefined
  const found = await check.run()
  reply.code(group.httpStatus(found.status))
  return isShown(group.showDetails, group.roles, request) ? found : { status: found.status }
}
