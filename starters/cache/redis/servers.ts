import type { Config } from 'leaven'
import { failure } from '../errors.ts'
import type { RedisSettings } from '../properties.ts'

export interface Address {
  readonly host: string
  readonly port: number
}

/** Where Redis is, and how to sign in. As in Spring Boot, Sentinels beat a cluster, and that a host. */
export interface Servers extends Address {
  readonly kind: 'sentinel' | 'cluster' | 'standalone'
  /** The Sentinels, or some of the cluster's nodes. */
  readonly nodes: readonly Address[]
  readonly username?: string | undefined
  readonly password?: string | undefined
  readonly database: number
  readonly isSecure: boolean
}

const ABOUT_TLS = /^(?:spring|leaven)[._](?:data[._])?redis[._]ssl[._]/i
const TLS_KEYS = [
  'trust-certificate',
  'certificate',
  'certificate-private-key',
  'key-password',
  'bundle',
]
const KEYS_OF: Record<Servers['kind'], readonly string[]> = {
  sentinel: ['sentinel.master', 'sentinel.nodes', 'sentinel.username', 'sentinel.password'],
  cluster: ['cluster.nodes', 'cluster.max-redirects'],
  standalone: ['host', 'port'],
}

export function serversOf(settings: RedisSettings, config: Config): Servers {
  const { url, host = '', port, username, password, database, sentinel, cluster } = settings
  const { enabled, ...files } = settings.ssl
  const kind =
    sentinel.nodes.length > 0 ? 'sentinel' : cluster.nodes.length > 0 ? 'cluster' : 'standalone'
  const fromUrl = url?.trim() ? partsOf(url.trim()) : undefined
  // Spring Boot 2 has the switch at `ssl` itself.
  const isAskedFor = /^(?:true|yes|on|1)$/i.test(config.get('leaven.redis.ssl')?.trim() ?? '')
  // A key that is misspelt, or names a Java key store, is a request for TLS too.
  const hasOtherKey = config
    .sources()
    .some(({ properties }) =>
      properties.some(({ written, read }) => !read && ABOUT_TLS.test(written)),
    )
  const servers: Servers = {
    kind,
    nodes:
      kind === 'standalone'
        ? []
        : settings[kind].nodes.map((node, at) => addressOf(node, `${kind}.nodes[${at}]`)),
    host: host.trim(),
    port,
    username,
    password,
    database,
    ...fromUrl,
    isSecure:
      fromUrl?.isSecure ||
      (enabled ?? (isAskedFor || hasOtherKey || Object.values(files).some(Boolean))),
  }
  if (kind === 'sentinel' && !sentinel.master?.trim()) {
    throw failure(
      'LEAVEN_REDIS_NODES_INVALID',
      'leaven.redis.sentinel.nodes is set, and nothing says which primary to ask them for.',
      "Set leaven.redis.sentinel.master to the name in the Sentinels' 'sentinel monitor' line.",
    )
  }
  if (kind === 'cluster' && servers.database !== 0) {
    throw failure(
      'LEAVEN_REDIS_NODES_INVALID',
      `leaven.redis names the database ${servers.database}, and a cluster has only database 0.`,
      'Remove it. Applications that share a cluster are kept apart by leaven.application.name.',
    )
  }
  return servers
}

/** Warnings of what is set, and plays no part in reaching these servers. */
export function idleSettings({ kind, isSecure }: Servers, config: Config): string[] {
  const isSet = (key: string): boolean =>
    Boolean(config.get(`leaven.redis.${key}`) ?? config.get(`leaven.redis.${key}[0]`))
  const named = (keys: readonly string[]): string[] =>
    keys.filter(isSet).map((key) => `leaven.redis.${key}`)
  const others = named(
    Object.entries(KEYS_OF).flatMap(([other, keys]) => (other === kind ? [] : keys)),
  )
  if (kind !== 'standalone' && isSet('url')) others.push('the host in leaven.redis.url')
  // The audit of unknown keys passes over variables, since most of those belong to other programs.
  const variables = config
    .sources()
    .flatMap(({ properties }) => properties)
    .filter(({ written, read }) => !read && /^(?:spring|leaven)_(?:data_)?redis_/i.test(written))
  const groups: [string[], string][] = [
    [others, kind === 'standalone' ? 'no nodes are listed' : `leaven.redis.${kind}.nodes is set`],
    [
      isSecure ? [] : named(TLS_KEYS.map((key) => `ssl.${key}`)),
      'leaven.redis.ssl.enabled is false',
    ],
    [variables.map(({ written }) => written), 'there is no such setting'],
  ]
  return groups
    .filter(([keys]) => keys.length > 0)
    .map(
      ([keys, reason]) =>
        `${keys.join(', ')} ${keys.length > 1 ? 'have' : 'has'} no effect: ${reason}.`,
    )
}

function addressOf(text: string, key: string): Address {
  const [, name, ipv6, port] = /^(?:([\w.-]+)|\[([\da-f:.]+)\]):(\d+)$/i.exec(text.trim()) ?? []
  const host = name ?? ipv6
  if (host && Number(port) >= 1 && Number(port) <= 65_535) return { host, port: Number(port) }
  // It is not quoted: it may be a URL with a password.
  throw failure(
    'LEAVEN_REDIS_NODES_INVALID',
    `leaven.redis.${key} is not a host and a port.`,
    'Write it like redis-1.internal:6379 or [::1]:6379. Passwords and TLS have properties of their own.',
  )
}

function partsOf(text: string): Partial<Servers> & { isSecure: boolean } {
  // The URL is not quoted: in one that cannot be parsed, the password cannot be found and masked.
  const invalid = (problem: string): Error =>
    failure(
      'LEAVEN_REDIS_URL_INVALID',
      `leaven.redis.url ${problem}.`,
      'Write it like redis://user:password@host:6379/0, or rediss:// for TLS. ' +
        'Percent-encode the password, or set it as leaven.redis.password.',
    )
  if (!/^rediss?:\/\//i.test(text)) throw invalid('does not begin with redis:// or rediss://')
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (!url?.hostname) throw invalid('has no valid host and port')
  if (url.search || url.hash) throw invalid("has a '?' or a '#', and options are not read from it")
  if (!/^\/?\d*$/.test(url.pathname)) throw invalid("has a path that is not a database's number")
  const decoded = (part: string): string => {
    try {
      return decodeURIComponent(part)
    } catch {
      throw invalid("has a '%' that is not an escape")
    }
  }
  // As in Spring Boot and redis-cli, one word before the @ is the password.
  const isPasswordOnly = /^[^/]*\/\/[^:@]+@/.test(text)
  const [username, password] = isPasswordOnly ? ['', url.username] : [url.username, url.password]
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    ...(url.port && { port: Number(url.port) }),
    ...(username && { username: decoded(username) }),
    ...(password && { password: decoded(password) }),
    ...(url.pathname.length > 1 && { database: Number(url.pathname.slice(1)) }),
    isSecure: url.protocol === 'rediss:',
  }
}
