import { catalogue, LeavenError } from 'leaven'

export const failure = catalogue({
  LEAVEN_MAIL_CONFIG_INVALID: 'The mail properties are incomplete, or contradict each other.',
  LEAVEN_MAIL_ADDRESS_INVALID:
    'An address is missing or malformed, or holds more than one mailbox.',
  LEAVEN_MAIL_MESSAGE_INVALID: 'A message has an unknown or malformed field, or is too large.',
  LEAVEN_MAIL_CONTENT_FORBIDDEN: 'A message names a URL, or a file outside the attachment folder.',
  LEAVEN_MAIL_CONTENT_UNREADABLE: 'A file or stream of a message could not be read.',
  LEAVEN_MAIL_UNAVAILABLE: 'The mail server could not be reached, or hung up.',
  LEAVEN_MAIL_TIMEOUT: 'The mail server did not answer in time, or no connection became free.',
  LEAVEN_MAIL_TLS_MISMATCH: 'TLS was started on a port that begins in plain text.',
  LEAVEN_MAIL_TLS_FAILED: "The mail server's certificate is not trusted, or the handshake failed.",
  LEAVEN_MAIL_TLS_REQUIRED: 'Encryption is needed, and the mail server does not offer it.',
  LEAVEN_MAIL_AUTH_FAILED: 'The mail server refused the credentials, or demands some.',
  LEAVEN_MAIL_REJECTED: 'The mail server refused the sender, the message or a recipient.',
  LEAVEN_MAIL_UNCONFIRMED: 'The message was handed over, and the server did not say if it took it.',
  LEAVEN_MAIL_CLOSED: 'A message was sent after the mailer had shut down.',
})

interface Outcome {
  readonly messageId: string
  readonly accepted: readonly string[]
  readonly unconfirmed: readonly string[]
  readonly reasons: ReadonlyMap<string, string>
}

/**
 * A message that did not reach all of its recipients. Each of them is in one of the three lists.
 *
 * @example
 * if (error instanceof MailError) await tryLater({ ...message, to: error.rejected })
 */
export class MailError extends LeavenError {
  override readonly name: string = 'MailError'
  readonly messageId: string
  /** The server took the message for these. */
  readonly accepted: readonly string[]
  /** It did not for these. */
  readonly rejected: readonly string[]
  /** It may have for these: sending again could give them two copies. */
  readonly unconfirmed: readonly string[]
  /** Why, for each address in `rejected`, such as `550 No such user`. */
  readonly reasons: Readonly<Record<string, string>>

  /** @internal */
  constructor({ code, message, action, cause }: Omit<LeavenError, 'name'>, outcome: Outcome) {
    super(code, message, { action, cause })
    this.messageId = outcome.messageId
    this.accepted = outcome.accepted
    this.rejected = [...outcome.reasons.keys()]
    this.unconfirmed = outcome.unconfirmed
    this.reasons = Object.fromEntries(outcome.reasons)
  }
}

/** A user's text, fit for one line of a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 100 ? `${text.slice(0, 100)}...` : text)
}
