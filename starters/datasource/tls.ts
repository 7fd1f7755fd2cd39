import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { invalidUrl } from './errors.ts'
import type { Parameters } from './url-parameters.ts'

/** Weakest first. */
const MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const
type Mode = (typeof MODES)[number]

export interface Tls {
  readonly mode: Mode
  readonly files: { readonly ca?: string; readonly cert?: string; readonly key?: string }
}

const whenTrue = (mode: Mode): Record<string, Mode> => ({
  true: mode,
  1: mode,
  yes: mode,
  false: 'disable',
  0: 'disable',
  no: 'disable',
})

/** What each parameter's values ask for, in the dialects of libpq, the JDBC drivers and mysql2. */
const REQUESTS: Readonly<Record<string, Readonly<Record<string, Mode>>>> = {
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
  useSSL: whenTrue('require'),
  requireSSL: whenTrue('require'),
  verifyServerCertificate: whenTrue('verify-ca'),
  ssl: {
    ...whenTrue('verify-full'),
    '{"rejectunauthorized":true}': 'verify-full',
    '{"rejectunauthorized":false}': 'require',
  },
  sslaccept: { strict: 'verify-full', 'accept-invalid-certs': 'require' },
  channel_binding: { disable: 'disable', prefer: 'disable', require: 'require' },
}

const FILES = {
  ca: ['sslrootcert', 'sslca', 'serverSslCert'],
  cert: ['sslcert'],
  key: ['sslkey'],
}

/** What a URL asks for. Where its parameters disagree, the strictest wins. */
export function tlsOf(
  parameters: Parameters,
  { key, root }: { readonly key: string; readonly root: string },
): Tls | undefined {
  const asked = Object.entries(REQUESTS).flatMap(([name, modes]) =>
    parameters.takeAll(name).map((written) => {
      const value = written.toLowerCase().replaceAll('_', '-').replaceAll(' ', '')
      if (Object.hasOwn(modes, value)) return modes[value]!
      throw invalidUrl(
        key,
        `has a value for '${name}' that is not known`,
        `Use sslmode with one of ${MODES.join(', ')}.`,
      )
    }),
  )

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
  const mode = MODES.findLast((candidate) => asked.includes(candidate))
  return mode && { mode, files }
}
