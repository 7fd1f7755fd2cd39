import { posix } from 'node:path'
import type { FastifyRequest } from 'fastify'
import type { Application } from 'leaven'
import type { RouteOptions } from 'leaven/web'
import { sourcesOf } from '../endpoints/configuration.ts'
import { mappingsOf } from '../endpoints/mappings.ts'
import { isShown, MASK, relaxed } from '../exposure.ts'
import type { Parts } from '../parts.ts'
import { authOf } from '../roles.ts'
import type { Exposed } from '../routes.ts'
import type { Configuration, Decision, Property, Snapshot, Starter } from './model.ts'

/** Exposing the console exposes nothing else: each part needs the endpoint that shows the same. */
export function snapshotOf(
  parts: Parts,
  exposed: readonly Exposed[],
  request: FastifyRequest,
): Snapshot {
  const { application, routes } = parts
  const find = (id: string): Exposed | undefined => exposed.find((it) => it.endpoint.id === id)
  const mayRead = readableBy(request, find('console')!, parts)
  const shows = (id: string): Exposed | undefined => [find(id)].find((it) => it && mayRead(it))
  const { beans, steps } = application.describe()
  const links = exposed.map(({ endpoint, path, access }) => {
    const link = {
      path: posix.relative(find('console')!.path, path),
      writable: access === 'unrestricted',
    }
    return [endpoint.id, link] as const
  })
  return {
    name: application.name,
    version: application.version,
    profiles: application.config.profiles,
    uptimeMs: process.uptime() * 1000,
    links: Object.fromEntries(links),
    starters: shows('conditions') && startersOf(application),
    beans: shows('beans') && beans,
    steps: shows('startup') && steps,
    configuration: shows('env') && configurationOf(parts, request),
    routes: shows('mappings') && mappingsOf(routes),
  }
}

/** The console may be public while other endpoints are not. */
function readableBy(
  request: FastifyRequest,
  page: Exposed,
  parts: Parts,
): (exposed: Exposed) => boolean {
  const { guard, settings } = parts
  const { url = '', config } = request.routeOptions
  const isOpen = (path: string, auth: RouteOptions['auth']): boolean => {
    const rule = guard?.authOf?.(path, auth)
    return rule === 'public' || rule === 'optional'
  }
  const isAdmitted =
    !isOpen(url.replace(/\*$/, 'snapshot'), config.auth) ||
    isShown('when-authorized', settings.endpoints.web.roles, request)
  const base = url.slice(0, -`${page.path}/*`.length)
  return ({ path }) =>
    isAdmitted || isOpen(base + path, authOf({ url: base + path, path }, '', parts))
}

function startersOf(application: Application): Starter[] {
  const { positiveMatches, negativeMatches } = application.report
  const decision = (
    name: string,
    active: boolean,
    facts: readonly { message: string }[],
  ): Decision => ({
    name,
    active,
    reasons: facts.map(({ message }) => message),
  })
  const decisions = [
    ...Object.entries(positiveMatches).map(([name, facts]) => decision(name, true, facts)),
    ...Object.entries(negativeMatches).map(([name, it]) => decision(name, false, it.notMatched)),
  ]
  return application.describe().starters.map((starter) => ({
    ...starter,
    beans: decisions
      .filter(({ name }) => name.startsWith(`${starter.name}#`))
      .map((it) => ({ ...it, name: it.name.slice(starter.name.length + 1) })),
  }))
}

function configurationOf(parts: Parts, request: FastifyRequest): Configuration {
  const { application, env } = parts
  const { config } = application
  const showsValues = isShown(env.showValues, env.roles, request)
  const byKey = new Map<string, Property>()
  const add = (key: string, kind: Property['kind'], text: string, origin: string): void => {
    const setting = { value: showsValues ? text : MASK, origin }
    const id = kind === 'foreign' ? `$${key}` : relaxed(key)
    const winner = byKey.get(id)
    if (!winner) byKey.set(id, { key, kind, ...setting, overrode: [] })
    else if (kind !== 'default')
      byKey.set(id, { ...winner, overrode: [...winner.overrode, setting] })
  }

  for (const { name, properties } of sourcesOf(parts)) {
    const unread = name === 'systemEnvironment' ? 'foreign' : 'unread'
    for (const { key, value, origin, read } of withListsJoined(properties)) {
      add(key, read ? 'set' : unread, value, origin)
    }
  }
  const leaves = application.describe().properties.flatMap((group) => config.explain(group))
  for (const { key, value, origin } of leaves) {
    const text = typeof value === 'string' ? value : JSON.stringify(value)
    if (origin === 'default' && text !== '{}') add(key, 'default', text, origin)
  }
  return { showsValues, properties: [...byKey.values()].sort((a, b) => a.key.localeCompare(b.key)) }
}

/** A list overrides, and is overridden, as a whole. */
function withListsJoined<T extends { key: string; value: string }>(properties: readonly T[]): T[] {
  const joined = new Map<string, T>()
  for (const property of properties) {
    const key = property.key.replace(/\[\d+\]$/, '')
    const earlier = joined.get(key)
    if (!earlier) joined.set(key, { ...property, key })
    else if (key !== property.key)
      joined.set(key, { ...earlier, value: `${earlier.value}, ${property.value}` })
  }
  return [...joined.values()]
}
