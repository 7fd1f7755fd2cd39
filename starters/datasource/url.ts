import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { invalidUrl } from './errors.ts'
import { type Tls, tlsOf } from './tls.ts'
import { Parameters, timeZoneOf } from './url-parameters.ts'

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
  readonly host: string
  readonly port: number
  /** MySQL's socket, or the folder of PostgreSQL's. */
  readonly socketPath: string | undefined
  readonly database: string | undefined
  readonly user: string | undefined
  readonly password: string | undefined
  readonly tls: Tls | undefined
  /** Whether MySQL may be asked, without TLS, for the key to encrypt the password with. */
  readonly allowPublicKeyRetrieval: boolean
  /** The offset that MySQL's DATETIME values are in. */
  readonly timeZone: string
  /** Whether MySQL's `0000-00-00` is read as null. */
  readonly zeroDateIsNull: boolean
  /** For PostgreSQL. */
  readonly session: Readonly<Record<'schema' | 'applicationName' | 'options', string | undefined>>
}

export type Target = FileTarget | ServerTarget

export interface UrlContext {
  /** The property that holds the URL. */
  readonly key: string
  readonly root: string
  readonly warn: (message: string) => void
}

const SERVERS = new Map<string, { dialect: ServerTarget['dialect']; port: number }>([
  ['mysql', { dialect: 'mysql', port: 3306 }],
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
  if (server) return parseServer(rest, server, context)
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
  if (!rest.startsWith('//')) throw invalidUrl(key, "has no '//' before its host", FORMS)
  if (/^\/\/(?:[^/]*@)?[^/@?]*,[^/@]*(?:[/?]|$)/.test(rest)) {
    throw invalidUrl(key, 'names several hosts', "Name one, and list replicas under 'replicas'.")
  }
  const url = URL.canParse(`db:${rest}`) ? new URL(`db:${rest}`) : undefined
  // An unencoded password can pass for a port and a path, which messages would then show.
  if (!url || rest.includes('#') || url.pathname.includes('@') || /[?&][^=&]*@/.test(url.search)) {
    throw invalidUrl(key, 'cannot be read as a URL', `${FORMS} ${ENCODING}`)
  }
  if (url.pathname.includes(';')) {
    throw invalidUrl(key, "has parameters after a ';'", "Write them as '?name=value&name=value'.")
  }
  const decode = (text: string): string | undefined => {
    try {
      return decodeURIComponent(text) || undefined
    } catch {
      throw invalidUrl(key, "has a '%' that starts no escape", ENCODING)
    }
  }

  const parameters = new Parameters(url.search, context)
  const place =
    parameters.take('socket', 'socketPath', 'localSocket', 'host') ??
    decode(url.hostname.replace(/^\[(.*)\]$/, '$1')) ??
    'localhost'
  const socketPath = place.startsWith('/') ? place : undefined
  const host = socketPath ? 'localhost' : place
  const port = Number(parameters.take('port') ?? (url.port || usualPort))
  const database = decode(url.pathname.slice(1))
  const forPostgres = (...names: string[]): string | undefined =>
    dialect === 'postgres' ? parameters.take(...names) : undefined
  const target = {
    dialect,
    url: `${dialect}://${socketPath ?? `${host.includes(':') ? `[${host}]` : host}:${port}`}/${database ?? ''}`,
    host,
    port,
    socketPath,
    database,
    user: parameters.take('user', 'username') ?? decode(url.username),
    password: parameters.take('password') ?? decode(url.password),
    tls: tlsOf(parameters, context),
    allowPublicKeyRetrieval: /^(?:true|yes|1)$/i.test(
      parameters.take('allowPublicKeyRetrieval') ?? '',
    ),
    timeZone: dialect === 'mysql' ? timeZoneOf(parameters, context) : '+00:00',
    zeroDateIsNull: /^convert_?to_?null$/i.test(parameters.take('zeroDateTimeBehavior') ?? ''),
    session: {
      schema: forPostgres('currentSchema', 'schema', 'search_path'),
      applicationName: forPostgres('application_name'),
      options: forPostgres('options'),
    },
  }
  parameters.finish()
  return target
}
