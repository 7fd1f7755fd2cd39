import { X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { isIPv6 } from 'node:net'
import { resolve } from 'node:path'
import type { CheckContext, Config, LeavenError } from 'leaven'
import { failure } from '../errors.ts'
import type { MailSettings } from '../properties.ts'
import { hostOf } from '../transport.ts'
import { type JavaMail, translateJavaMail } from './javamail.ts'

export type Encryption = 'TLS' | 'STARTTLS' | 'STARTTLS if offered' | 'no encryption'

/** How to reach the server, once the properties, JavaMail's keys and the port have had their say. */
export interface SmtpServer {
  readonly host: string
  readonly port: number
  /** Such as `smtp.example.test:587`. */
  readonly location: string
  readonly encryption: Encryption
  readonly ca: string | undefined
  readonly verifyHostname: boolean
  readonly credentials: { readonly user: string; readonly pass: string } | undefined
  readonly allowInsecureAuth: boolean
  readonly clientName: string | undefined
  readonly connectionTimeout: number
  readonly timeout: number
}

const PLAIN_PORTS: readonly unknown[] = [25, 587]

export function smtpServer(
  settings: MailSettings,
  config: Config,
  warn: CheckContext['warn'],
): SmtpServer {
  const java = translateJavaMail(settings.properties)
  /** A property that is set beats its JavaMail key, which beats the default. */
  const either = <T>(key: string, own: T, translated: T | undefined): T =>
    config.get(`leaven.mail.${key}`) ? own : (translated ?? own)

  const host = checkedHost(settings, config)
  const credentials = credentialsOf(settings, java)
  const givenPort = settings.port ?? java.port
  const ssl = isSsl(settings, java, givenPort)
  const port = givenPort ?? (ssl ? 465 : credentials ? 587 : 25)

  const enabled = either('starttls.enabled', settings.starttls.enabled, java.starttlsEnabled)
  const required = settings.starttls.required ?? java.starttlsRequired ?? (enabled && port === 587)
  const needsPrivacy = credentials !== undefined && !settings.allowInsecureAuth
  const starttls = required || (enabled && needsPrivacy) ? 'STARTTLS' : undefined
  const encryption = ssl ? 'TLS' : (starttls ?? (enabled ? 'STARTTLS if offered' : 'no encryption'))
  if (needsPrivacy && encryption === 'no encryption') {
    throw invalid(
      'leaven.mail.username is set and both TLS and STARTTLS are off, so the password would travel in clear.',
      'Set leaven.mail.starttls.enabled=true or leaven.mail.ssl.enabled=true. ' +
        'If the network can be trusted, set leaven.mail.allow-insecure-auth=true.',
    )
  }
  for (const warning of [...java.warnings, ...mismatch(port, ssl)]) warn(warning)

  return {
    host,
    port,
    location: `${isIPv6(host) ? `[${host}]` : host}:${port}`,
    encryption,
    ca: settings.ssl.ca ? certificatesIn(settings.ssl.ca, config) : undefined,
    verifyHostname: either('ssl.verify-hostname', settings.ssl.verifyHostname, java.verifyHostname),
    credentials,
    allowInsecureAuth: settings.allowInsecureAuth,
    clientName: settings.clientName ?? java.clientName,
    connectionTimeout: either(
      'connection-timeout',
      settings.connectionTimeout,
      java.connectionTimeout,
    ),
    timeout: either('timeout', settings.timeout, java.timeout),
  }
}

function isSsl({ ssl, protocol }: MailSettings, java: JavaMail, port: number | undefined): boolean {
  const said = ssl.enabled ?? (protocol === 'smtps' || java.ssl)
  // On a plain port JavaMail tries the SSL socket factory, fails, and goes on without it.
  return said ?? (port === 465 || (java.hasSslFactory && !PLAIN_PORTS.includes(port)))
}

/** Only a warning, since a server may use any port in any way. */
function mismatch(port: number, ssl: boolean): string[] {
  if (ssl ? !PLAIN_PORTS.includes(port) : port !== 465) return []
  return [
    ssl
      ? `SSL is switched on, but port ${port} normally begins in plain text and upgrades with ` +
        'STARTTLS. Use port 465, or set leaven.mail.ssl.enabled=false.'
      : 'SSL is switched off, but port 465 normally expects TLS from the first byte. ' +
        'Use port 587, or set leaven.mail.ssl.enabled=true.',
  ]
}

function checkedHost(settings: MailSettings, config: Config): string {
  const host = hostOf(settings.host)?.replace(/^\[(.*)\]$/, '$1')
  if (!host) {
    throw invalid(
      'Mail is to be sent over SMTP, but leaven.mail.host is empty or not set.',
      'Set it. To keep mail in the inbox while there is no host, set leaven.mail.transport=auto.',
    )
  }
  if (isIPv6(host) || !/[\s:/@]/.test(host)) return host
  throw invalid(
    `leaven.mail.host (${config.origin('leaven.mail.host')}) is not a host name.`,
    'Give the name alone, such as smtp.example.test. The port goes in leaven.mail.port.',
  )
}

function credentialsOf(settings: MailSettings, { auth }: JavaMail): SmtpServer['credentials'] {
  const [user, pass] = [settings.username?.trim(), settings.password]
  if (auth === false || (!auth && !user && !pass)) return undefined
  if (user && pass) return { user, pass }
  const reason = user ? 'leaven.mail.username' : pass ? 'leaven.mail.password' : 'mail.smtp.auth'
  throw invalid(
    `${reason} is set, but leaven.mail.${user ? 'password' : 'username'} is empty or not set.`,
    `Set both the username and the password, or remove ${reason}.`,
  )
}

function certificatesIn(ca: string, config: Config): string {
  const isText = ca.includes('-----BEGIN')
  const file = resolve(config.root, ca.replace(/^(?:classpath:\/?|file:)/, ''))
  try {
    const pem = isText ? ca : readFileSync(file, 'utf8')
    // Node would take text without a certificate, and then trust nobody.
    new X509Certificate(pem)
    return pem
  } catch (error) {
    throw invalid(
      `leaven.mail.ssl.ca (${config.origin('leaven.mail.ssl.ca')}): no certificate could be ` +
        `read from ${isText ? 'its text' : file}.`,
      "Name a PEM file. A relative path starts at the application's root.",
      error,
    )
  }
}

function invalid(message: string, action: string, cause?: unknown): LeavenError {
  return failure('LEAVEN_MAIL_CONFIG_INVALID', message, action, cause)
}
