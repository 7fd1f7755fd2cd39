import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import type { SecureContextOptions } from 'node:tls'
import type { Dialect } from './data-source.ts'
import { invalidUrl } from './errors.ts'
import type { Parameters } from './url-parameters.ts'

/** Weakest first. */
const MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const
type Mode = (typeof MODES)[number]

export interface Tls {
  readonly mode: Mode
  /** As Node.js takes them. */
  readonly options: Pick<SecureContextOptions, 'passphrase' | 'minVersion'> &
    Readonly<Partial<Record<keyof typeof FILES, string>>>
  /** Whether PostgreSQL is spoken to in TLS from the first byte. */
  readonly isDirect?: boolean
}

interface Context {
  readonly key: string
  readonly root: string
  readonly dialect: Dialect
  /** Whether something else in the URL needs TLS. */
  readonly isRequired: boolean
}

/** Undefined asks for nothing. */
type Requests = Readonly<Record<string, Mode | undefined>>

const whenTrue = (mode: Mode, otherwise?: Mode): Requests => ({
  true: mode,
  1: mode,
  yes: mode,
  false: otherwise,
  0: otherwise,
  no: otherwise,
})

/** What each parameter's values ask for, in the words of libpq, JDBC, mysql2, Prisma and Go. */
const REQUESTS: Readonly<Record<string, Requests>> = {
  sslMode: {
    disable: 'disable',
    disabled: 'disable',
    allow: 'prefer',
    prefer: 'prefer',
    preferred: 'prefer',
    require: 'require',
    required: 'require',
    trust: 'require',
    'no-verify': 'require',
    'verify-ca': 'verify-ca',
    'verify-full': 'verify-full',
    'verify-identity': 'verify-full',
  },
  useSSL: whenTrue('require', 'disable'),
  requireSSL: whenTrue('require'),
  verifyServerCertificate: whenTrue('verify-ca'),
  ssl: {
    ...whenTrue('verify-full', 'disable'),
    '': 'verify-full',
    require: 'require',
    '{"rejectunauthorized":true}': 'verify-full',
    '{"rejectunauthorized":false}': 'require',
  },
  trustServerCertificate: { true: undefined, false: 'verify-full' },
  sslaccept: { strict: 'verify-full', 'accept-invalid-certs': 'require' },
  tls: { ...whenTrue('verify-full', 'disable'), 'skip-verify': 'require', preferred: 'prefer' },
  sslfactory: {
    'org.postgresql.ssl.nonvalidatingfactory': 'require',
    'org.postgresql.ssl.defaultjavasslfactory': 'verify-ca',
  },
  gssencmode: { disable: undefined, allow: undefined, prefer: undefined },
}

const NEGOTIATIONS: Requests = { postgres: undefined, direct: 'require' }
const BINDINGS: Requests = { disable: undefined, prefer: undefined, require: 'require' }

const FILES = {
  ca: ['sslrootcert', 'sslca', 'serverSslCert'],
  cert: ['sslcert'],
  key: ['sslkey'],
}

/** What a URL asks for. Where its parameters disagree, the strictest wins. */
export function tlsOf(parameters: Parameters, context: Context): Tls | undefined {
  const { key, root, dialect, isRequired } = context
  const asked = Object.entries(REQUESTS).flatMap(([name, requests]) =>
    parameters.takeAll(name).map((value) => requestOf(requests, value, key, name)),
  )
  const negotiation = dialect === 'postgres' ? parameters.take('sslnegotiation') : undefined
  const isDirect =
    requestOf(NEGOTIATIONS, negotiation ?? 'postgres', key, 'sslnegotiation') === 'require'
  if (isRequired || isDirect) asked.push('require')

  const files: Record<string, string> = {}
  for (const [role, names] of Object.entries(FILES)) {
    const path = parameters.take(...names)
    if (path === undefined) continue
    asked.push(role !== 'ca' ? 'require' : path === 'system' ? 'verify-full' : 'verify-ca')
    try {
      if (path !== 'system') files[role] = readFileSync(resolve(root, path), 'utf8')
    } catch {
      const action = "Give the path of a PEM file. A relative one starts at the application's root."
      throw invalidUrl(key, `names a file for '${names[0]}' that cannot be read`, action)
    }
  }
  if (files.cert?.includes('PRIVATE KEY')) files.key ??= files.cert
  // Without a key it cannot be the client's. Prisma has this name for the server's authority.
  if (files.cert && !files.key) {
    files.ca ??= files.cert
    delete files.cert
    asked.push('verify-ca')
  }

  const options = {
    ...files,
    passphrase: parameters.take('sslpassword'),
    minVersion: minVersionOf(parameters),
  }
  const mode =
    MODES.findLast((candidate) => asked.includes(candidate)) ??
    (dialect === 'postgres' ? modeOfEnvironment() : undefined) ??
    (options.minVersion && 'prefer')
  return mode && { mode, options, isDirect }
}

export function requiresChannelBinding(
  parameters: Parameters,
  dialect: Dialect,
  key: string,
): boolean {
  const written = parameters.takeAll('channel_binding')
  const inherited = dialect === 'postgres' && process.env.PGCHANNELBINDING
  const values = written.length === 0 && inherited ? [inherited] : written
  const isRequired = values.some((value) => requestOf(BINDINGS, value, key, 'channel_binding'))
  if (!isRequired || dialect === 'postgres') return isRequired
  throw invalidUrl(key, "has 'channel_binding', which MySQL lacks", 'Use sslmode=verify-full.')
}

function requestOf(requests: Requests, text: string, key: string, name: string): Mode | undefined {
  const value = text.toLowerCase().replaceAll('_', '-').replaceAll(' ', '')
  if (Object.hasOwn(requests, value)) return requests[value]
  throw invalidUrl(
    key,
    `has a value for '${name}' that is not known, or cannot be honoured`,
    `Use one of ${Object.keys(requests).filter(Boolean).join(', ')}.`,
  )
}

/** As in pg, a variable that requires TLS has the server checked too. */
function modeOfEnvironment(): Mode | undefined {
  const written = process.env.PGSSLMODE
  if (!written) return undefined
  const mode = requestOf(REQUESTS.sslMode!, written, 'The environment', 'PGSSLMODE')
  const isLenient = mode === 'disable' || mode === 'prefer' || written === 'no-verify'
  return isLenient ? mode : 'verify-full'
}

/** Node.js speaks nothing older than TLS 1.2 as it is. */
function minVersionOf(parameters: Parameters): 'TLSv1.3' | undefined {
  const names = ['tlsVersions', 'enabledTLSProtocols', 'ssl_min_protocol_version']
  return parameters.takeAll(...names).some((list) => /^TLSv1\.3$/i.test(list))
    ? 'TLSv1.3'
    : undefined
}
