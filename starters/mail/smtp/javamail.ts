import { type LeavenError, parseDuration } from 'leaven'
import { failure, quoted } from '../errors.ts'

/** What the keys under `leaven.mail.properties` ask for. */
export interface JavaMail {
  readonly auth: boolean | undefined
  readonly port: number | undefined
  readonly ssl: boolean | undefined
  readonly hasSslFactory: boolean
  readonly verifyHostname: boolean | undefined
  readonly starttlsEnabled: boolean | undefined
  readonly starttlsRequired: boolean | undefined
  readonly connectionTimeout: number | undefined
  readonly timeout: number | undefined
  readonly clientName: string | undefined
  readonly warnings: readonly string[]
}

const LONGEST_TIME = 24 * 60 * 60 * 1000
/** These ask for nothing that is not done anyway. */
const HARMLESS = /^mail(?:smtp(?:ssl)?socketfactoryfallback|smtpsslprotocols|mimecharset)$/

export function translateJavaMail(properties: Readonly<Record<string, string>>): JavaMail {
  const given = Object.entries(properties).filter(([, text]) => text.trim() !== '')
  const unread = new Set(given.map(([key]) => key).filter((key) => !HARMLESS.test(plain(key))))
  const warnings: string[] = []

  function read<T>(name: string, parse: (text: string, key: string) => T): T | undefined {
    const matches = given.filter(([key]) => plain(key) === plain(`mail.${name}`))
    for (const [key] of matches) unread.delete(key)
    const [key, text] = matches.at(-1) ?? []
    return key && text ? parse(text.trim(), `leaven.mail.properties.${key}`) : undefined
  }
  function time(text: string, key: string): number | undefined {
    const ms = text === '-1' ? 0 : parseDuration(text)
    if (ms === undefined) throw unfit(key, text, 'a number of milliseconds')
    if (ms > 0) return Math.min(ms, LONGEST_TIME)
    warnings.push(`${key} asks for no time limit, and is ignored: every wait has one.`)
    return undefined
  }

  const factories = ['smtp.socketFactory', 'smtp.ssl.socketFactory'].map((factory) => ({
    isSsl: read(`${factory}.class`, (name) => /ssl/i.test(name)),
    port: read(`${factory}.port`, port),
  }))
  const factory = factories.find(({ isSsl }) => isSsl)
  const ownPort = read('smtp.port', port)
  const isSmtps = read('transport.protocol', (name) => name.toLowerCase() === 'smtps')
  const silences = [read('smtp.timeout', time) ?? 0, read('smtp.writetimeout', time) ?? 0]
  const translated = {
    auth: read('smtp.auth', flag),
    port: factory?.port ?? ownPort,
    ssl: read('smtp.ssl.enable', flag) ?? (isSmtps || undefined),
    hasSslFactory: factory !== undefined,
    verifyHostname: read('smtp.ssl.checkserveridentity', flag),
    starttlsEnabled: read('smtp.starttls.enable', flag),
    starttlsRequired: read('smtp.starttls.required', flag),
    connectionTimeout: read('smtp.connectiontimeout', time),
    timeout: Math.max(...silences) || undefined,
    clientName: read('smtp.localhost', (name) => name),
  }
  read('smtp.ssl.trust', (_, key) =>
    warnings.push(
      `${key} is ignored: certificates are always verified. For a private CA, set leaven.mail.ssl.ca.`,
    ),
  )
  if (unread.size > 0) {
    warnings.push(`These JavaMail properties have no meaning here: ${[...unread].join(', ')}.`)
  }
  return { ...translated, warnings }
}

/** The same for `mail.smtps.socketFactory.port` and `MAIL_SMTP_SOCKET_FACTORY_PORT`. */
function plain(key: string): string {
  return key.toLowerCase().replace('.smtps.', '.smtp.').replace(/[-_.]/g, '')
}

function flag(text: string, key: string): boolean {
  if (/^(?:true|false)$/i.test(text)) return text.toLowerCase() === 'true'
  throw unfit(key, text, 'true or false')
}

function port(text: string, key: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= 65535) return Number(text)
  throw unfit(key, text, 'a port')
}

function unfit(key: string, text: string, expected: string): LeavenError {
  const message = `${key} is ${quoted(text)}; expected ${expected}.`
  return failure('LEAVEN_MAIL_CONFIG_INVALID', message, 'Correct the value.')
}
