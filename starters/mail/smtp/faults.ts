import type { LeavenError } from 'leaven'
import type { NodemailerError } from 'nodemailer'
import { failure } from '../errors.ts'
import type { SmtpServer } from './server.ts'

/** How far a conversation had come. From `data` on, the server may have the message. */
export type Stage = 'connect' | 'greeting' | 'handshake' | 'login' | 'envelope' | 'data'

/** A failed conversation, put into words. */
export class Fault extends Error {
  readonly explanation: LeavenError
  /** The message was surely not taken, and another attempt may do better. */
  readonly isTransient: boolean

  constructor(explanation: LeavenError, isTransient = false) {
    super(explanation.message)
    this.explanation = explanation
    this.isTransient = isTransient
  }
}

const NOT_TLS = /WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|UNKNOWN_PROTOCOL/
const UNTRUSTED = /CERT|UNABLE_TO_|INVALID_CA|INVALID_PURPOSE/

export function isDeferral({ responseCode = 0 }: NodemailerError): boolean {
  return responseCode >= 400 && responseCode < 500
}

/** "Too many recipients" is 452, or 552 from older servers (RFC 5321, 4.5.3.1.10). 4.2.2 is a full mailbox. */
export function isOverflow({ responseCode, response = '' }: NodemailerError): boolean {
  if (responseCode === 452) return !response.includes('4.2.2')
  return responseCode === 552 && /5\.5\.3|too many recipients/i.test(response)
}

/** The server's own words if there are any, on one line. */
export function reasonOf(error: NodemailerError): string {
  const text = error.response ?? (error.message || error.code || 'no reason given')
  return text
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .replace(/\.$/, '')
}

export function withoutEncryption({ location, credentials, allowInsecureAuth }: SmtpServer): Fault {
  const guardsPassword = credentials && !allowInsecureAuth
  return new Fault(
    failure(
      'LEAVEN_MAIL_TLS_REQUIRED',
      `The mail server ${location} does not offer STARTTLS, so ` +
        `${guardsPassword ? 'the password' : 'mail'} would travel in clear. Nothing was sent.`,
      'Use a port with encryption, usually 587 or 465. If the network can be trusted, set ' +
        `${guardsPassword ? 'leaven.mail.allow-insecure-auth=true and ' : ''}leaven.mail.starttls.required=false.`,
    ),
  )
}

export function faultOf(error: NodemailerError, stage: Stage, server: SmtpServer): Fault {
  const { code, command, responseCode = 0 } = error
  const reason = reasonOf(error)
  const explain = (kind: keyof typeof failure.codes, fact: string, action: string): LeavenError =>
    failure(kind, `The mail server ${server.location} ${fact}.`, action, error)

  // Only a refusal of the message itself proves that it was not taken.
  if (stage === 'data' && !(code === 'EMESSAGE' && responseCode >= 400)) {
    const fact = `was given the message and did not confirm it: ${reason}`
    const action = 'It may have been delivered, so it was not tried again. Look before you resend.'
    return new Fault(explain('LEAVEN_MAIL_UNCONFIRMED', fact, action))
  }
  if (code === 'EAUTH') return new Fault(loginRefused(reason, server), isDeferral(error))
  if (responseCode === 530 && /tls/i.test(reason)) {
    const action = 'Set leaven.mail.starttls.enabled=true.'
    return new Fault(explain('LEAVEN_MAIL_TLS_REQUIRED', `demands encryption: ${reason}`, action))
  }
  if (responseCode === 530) {
    const action = 'Set leaven.mail.username and leaven.mail.password.'
    return new Fault(explain('LEAVEN_MAIL_AUTH_FAILED', `demands a login: ${reason}`, action))
  }
  if ((code === 'EENVELOPE' || code === 'EMESSAGE') && responseCode !== 421) {
    const [what, action] =
      code === 'EENVELOPE' && command === 'MAIL FROM'
        ? ['sender', "Use a 'from' that the account may send as."]
        : ['message', "The server's answer says what to change."]
    const advice = isDeferral(error) ? 'Try again later.' : action
    const fact = `refused the ${what}: ${reason}`
    return new Fault(explain('LEAVEN_MAIL_REJECTED', fact, advice), isDeferral(error))
  }

  const tlsCode = error.originalCode ?? ''
  if (NOT_TLS.test(tlsCode) && server.encryption === 'TLS') {
    const fact = 'answered in plain text, but SSL is on, which means TLS from the first byte'
    const action = 'Set leaven.mail.ssl.enabled=false to upgrade with STARTTLS, or use port 465.'
    return new Fault(explain('LEAVEN_MAIL_TLS_MISMATCH', fact, action))
  }
  if (UNTRUSTED.test(tlsCode)) {
    const fact = `has a certificate that is not trusted: ${reason}`
    const action = tlsCode.includes('ALTNAME')
      ? 'Set leaven.mail.host to a name that the certificate has.'
      : 'If a private CA signed it, name that in leaven.mail.ssl.ca. If it has expired, renew it.'
    return new Fault(explain('LEAVEN_MAIL_TLS_FAILED', fact, action))
  }
  if (tlsCode.startsWith('ERR_SSL') || command === 'STARTTLS') {
    const action = "Check the server's TLS settings. Version 1.2 or later is needed."
    const fact = `could not set up TLS: ${reason}`
    return new Fault(explain('LEAVEN_MAIL_TLS_FAILED', fact, action), isDeferral(error))
  }

  if (code === 'ETIMEDOUT')
    return new Fault(explain('LEAVEN_MAIL_TIMEOUT', ...silence(error, stage, server)), true)
  const fact = `${stage === 'connect' ? 'cannot be reached' : 'ended the conversation'}: ${reason}`
  const action = 'Check leaven.mail.host and leaven.mail.port, and that the server is running.'
  return new Fault(explain('LEAVEN_MAIL_UNAVAILABLE', fact, action), responseCode < 500)
}

function silence(
  error: NodemailerError,
  stage: Stage,
  { connectionTimeout, timeout, encryption }: SmtpServer,
): [fact: string, action: string] {
  if (stage === 'connect' || stage === 'greeting' || stage === 'handshake') {
    const action =
      'Check leaven.mail.host and leaven.mail.port, or raise leaven.mail.connection-timeout.'
    return stage === 'greeting' && encryption !== 'TLS'
      ? [
          `sent no greeting within ${connectionTimeout} ms. It is stuck, or it expects TLS from the first byte`,
          `If it expects TLS, as on port 465, set leaven.mail.ssl.enabled=true. ${action}`,
        ]
      : [`was not ready within ${connectionTimeout} ms`, action]
  }
  return stage === 'login' || error.timeoutType === 'SOCKET_TIMEOUT'
    ? [`was silent for ${timeout} ms`, 'Check the server, or raise leaven.mail.timeout.']
    : [`was too slow: ${reasonOf(error)}`, 'Check the server, or raise leaven.mail.send-timeout.']
}

/** A server may repeat what it was told, so its answer is cleaned, and the cause is left out. */
function loginRefused(answer: string, { location, credentials }: SmtpServer): LeavenError {
  const { user = '', pass = '' } = credentials ?? {}
  const encoded = [`\0${user}\0${pass}`, pass].map((text) => Buffer.from(text).toString('base64'))
  const reason = [...encoded, pass].reduce((text, it) => text.replaceAll(it, '******'), answer)
  return failure(
    'LEAVEN_MAIL_AUTH_FAILED',
    `The mail server ${location} refused the login of '${user}': ${reason}.`,
    'Check leaven.mail.username and leaven.mail.password. Many providers want an app password. ' +
      'For a server that takes no login, unset both.',
  )
}
