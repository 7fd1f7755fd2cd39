import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { invalidUrl } from './errors.ts'
import { requiresChannelBinding, type Tls, tlsOf } from './tls.ts'
import { type Address, addressesOf, describe, type Role, roleOf } from './url-addresses.ts'
import { checkedExtras, Parameters, timeZoneOf, zeroDateIsNull } from './url-parameters.ts'

export interface FileTarget {
  readonly dialect: 'sqlite'
  readonly url: string
  /** Absolute, or `:memory:`. */
  readonly path: string
}

export interface ServerTarget {
  readonly dialect: 'mysql' | 'postgres'
  /** Without credentials or parameters. */
  readonly url: string
  /** In the order of trying. */
  readonly addresses: readonly Address[]
  readonly role: Role | undefined
  readonly database: string | undefined
  readonly user: string | undefined
  readonly password: string | undefined
  /** Undefined where nothing was asked for. */
  readonly tls: Tls | undefined
  /** Whether PostgreSQL must prove, by the password, that the TLS connection ends at itself. */
  readonly requiresChannelBinding: boolean
  /** Whether MySQL may be asked, without TLS, for the key to encrypt the password with. */
  readonly allowPublicKeyRetrieval: boolean
  /** The offset that MySQL's DATETIME values are in. */
  readonly timeZone: string
  /** Whether MySQL's `0000-00-00` is read as null. */
  readonly zeroDateIsNull: boolean
  /** For what shows only on a connection. Each message is passed on once. */
  readonly warn: (message: string) => void
  /** For PostgreSQL. */
  readonly session: {
    readonly searchPath: string | undefined
    /** Whether the path may be the exact name of one schema, as Prisma writes it. */
    readonly mayBeName: boolean
    readonly applicationName: string | undefined
    readonly options: string | undefined
  }
}

export type Target = FileTarget | ServerTarget

export interface UrlContext {
  /** The property that holds the URL. */
  readonly key: string
  readonly root: string
  readonly warn: (message: string) => void
  /** More parameters, for a server. The URL's own come after them. */
  readonly parameters?: Readonly<Record<string, string>> | undefined
}

const SERVERS = new Map<string, { dialect: ServerTarget['dialect']; port: number }>([
  ['mysql', { dialect: 'mysql', port: 3306 }],
  ['mysql2', { dialect: 'mysql', port: 3306 }],
  ['mariadb', { dialect: 'mysql', port: 3306 }],
  ['postgres', { dialect: 'postgres', port: 5432 }],
  ['postgresql', { dialect: 'postgres', port: 5432 }],
])

const FORMS =
  'Write it as mysql://host:3306/database, postgres://host:5432/database, sqlite:<path> or sqlite::memory:.'
const ENCODING =
  'Percent-encode such characters as @ / ? # % in the password, or set it as a property of its own.'

export function parseUrl(written: string, context: UrlContext): Target {
  const [, scheme = '', rest = ''] =
    /^(?:jdbc:)?([a-z][a-z\d+]*):(.*)$/is.exec(written.trim()) ?? []
  if (scheme.toLowerCase() === 'sqlite') return parseFile(rest, context)
  const server = SERVERS.get(scheme.toLowerCase())
  // JDBC drivers have these words for what is done anyway.
  if (server)
    return parseServer(rest.replace(/^(?:sequential|failover|aurora):/, ''), server, context)
  if (written.trim() === '') throw invalidUrl(context.key, 'is empty', FORMS)
  // In `user:password@host`, what looks like a scheme is not one.
  const isScheme = scheme !== '' && (rest.startsWith('//') || /^\s*jdbc:/i.test(written))
  const problem = isScheme ? `is for '${scheme}', which is not supported` : 'is not a database URL'
  throw invalidUrl(context.key, problem, FORMS)
}

function parseFile(rest: string, context: UrlContext): FileTarget {
  const [location = '', query = ''] = rest.split(/\?(.*)/s)
  const parameters = new Parameters(query, context)
  const name = location.startsWith('file://')
    ? fileURLToPath(location)
    : location.replace(/^(?:file:|\/\/)/, '')
  const mode = parameters.take('mode')
  if (mode !== undefined && !['memory', 'rwc'].includes(mode)) {
    throw invalidUrl(context.key, 'has a mode that is not supported', 'Remove the parameter.')
  }
  parameters.finish()
  if (Object.keys(context.parameters ?? {}).length > 0) {
    context.warn(`${context.key} is for SQLite, on which data-source-properties have no effect.`)
  }
  if (name === '') throw invalidUrl(context.key, 'names no file', FORMS)
  const path = name === ':memory:' || mode === 'memory' ? ':memory:' : resolve(context.root, name)
  return { dialect: 'sqlite', url: `sqlite:${path}`, path }
}

function parseServer(
  rest: string,
  { dialect, port: usualPort }: { dialect: ServerTarget['dialect']; port: number },
  context: UrlContext,
): ServerTarget {
  const { key } = context
  const [, userInfo = '', hosts, tail] = /^\/\/([^/?]*@)?([^/?]*)(.*)$/s.exec(rest) ?? []
  if (/^(?:replication|loadbalance):/.test(rest)) {
    const action =
      "Remove the word before '//'. Name the primary, and list the others under 'replicas'."
    throw invalidUrl(key, 'asks the driver to spread queries over its hosts', action)
  }
  if (hosts === undefined) throw invalidUrl(key, "has no '//' before its host", FORMS)
  // A standard URL has exactly one host.
  const standard = `db://${userInfo}host${tail}`
  const url = URL.canParse(standard) ? new URL(standard) : undefined
  // An unencoded password can pass for a port and a path, which messages would then show.
  if (!url || rest.includes('#') || url.pathname.includes('@') || /[?&][^=&]*@/.test(url.search)) {
    throw invalidUrl(key, 'cannot be read as a URL', `${FORMS} ${ENCODING}`)
  }
  const separator = /;|&(?=.*=)/.exec(url.pathname)?.[0]
  if (separator) {
    throw invalidUrl(
      key,
      `has parameters after a '${separator}'`,
      "Write them as '?name=value&name=value'.",
    )
  }
  const decode = (text: string): string | undefined => {
    try {
      return decodeURIComponent(text) || undefined
    } catch {
      throw invalidUrl(key, "has a '%' that starts no escape", ENCODING)
    }
  }

  const more = checkedExtras(context.parameters ?? {}, context)
  const origin =
    more.length > 0 ? { ...context, key: `${key}, with its data-source-properties,` } : context
  const parameters = new Parameters(url.search, origin, more)
  const listed = hosts.split(',').map((host) => decode(host) ?? '')
  const addresses = addressesOf(listed, parameters, usualPort, origin.key)
  const database = parameters.take('dbname') ?? decode(url.pathname.slice(1))
  const forPostgres = (...names: string[]): string | undefined =>
    dialect === 'postgres' ? parameters.take(...names) : undefined
  const schema = forPostgres('schema')
  const searchPath = forPostgres('currentSchema', 'search_path')
  const isBound = requiresChannelBinding(parameters, dialect, origin.key)
  const said = new Set<string>()
  const target = {
    dialect,
    url: `${dialect}://${addresses.map(describe).join(',')}/${database ?? ''}`,
    addresses,
    role: roleOf(parameters, origin.key),
    database,
    user: parameters.take('user', 'username') ?? decode(url.username),
    password: parameters.take('password') ?? decode(url.password),
    tls: tlsOf(parameters, { ...origin, dialect, isRequired: isBound }),
    requiresChannelBinding: isBound,
    allowPublicKeyRetrieval: /^(?:true|yes|1)$/i.test(
      parameters.take('allowPublicKeyRetrieval') ?? '',
    ),
    timeZone: dialect === 'mysql' ? timeZoneOf(parameters, origin) : '+00:00',
    zeroDateIsNull: zeroDateIsNull(parameters, origin),
    warn: (message: string) => {
      if (!said.has(message)) context.warn(message)
      said.add(message)
    },
    session: {
      searchPath: searchPath ?? schema,
      mayBeName: searchPath === undefined,
      applicationName: forPostgres('application_name'),
      options: forPostgres('options'),
    },
  }
  parameters.finish()
  return target
}
