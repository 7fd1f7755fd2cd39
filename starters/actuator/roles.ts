import { type Config, properties, Type } from 'leaven'
import type { RouteOptions } from 'leaven/web'
import { joinPath } from './layout.ts'
import type { Parts } from './parts.ts'

/** Where an endpoint is: `url` is the whole path, and `path` the part below the base path. */
export interface Address {
  readonly url: string
  readonly path: string
}

const PublicPathProperties = properties('leaven.security', {
  publicPaths: Type.Array(Type.String(), { default: [] }),
})

export function publicPathsOf(config: Config): string[] {
  return config.bind(PublicPathProperties).publicPaths.map((pattern) => joinPath(pattern))
}

/** The `auth` of an endpoint's route. Without one, the guard goes by its own rules. */
export function authOf(
  address: Address,
  suffix: string,
  { settings, guard, publicPaths }: Parts,
): RouteOptions['auth'] {
  const { roles } = settings.endpoints.web
  if (roles.length === 0) return undefined
  const isOpened =
    publicPaths.some((pattern) => spellsOut(pattern, address)) &&
    guard?.authOf?.(address.url + suffix, undefined) === 'public'
  return isOpened ? 'public' : { roles }
}

/** Whether a public path would open some of an endpoint, if the roles did not win over it. */
export function isOverruled(pattern: string, address: Address): boolean {
  const wanted = pattern.split('/')
  const segments = address.url.split('/')
  // What is below the list of endpoints is not that list.
  if (address.path === '' && (wanted[segments.length] ?? '**') !== '**') return false
  const reaches = segments.every(
    (segment, at) => wanted.slice(0, at + 1).includes('**') || fits(wanted[at], segment),
  )
  return reaches && !spellsOut(pattern, address)
}

/** Only this beats the roles: `/**` is about the application's routes, and must not open `env`. */
function spellsOut(pattern: string, { url, path }: Address): boolean {
  return pattern === url || (path !== '' && pattern === `${url}/**`)
}

function fits(wanted: string | undefined, segment: string): boolean {
  const [head, tail] = wanted?.split('*') ?? []
  if (head === undefined || tail === undefined) return head === segment
  return segment.startsWith(head) && segment.slice(head.length).endsWith(tail)
}
