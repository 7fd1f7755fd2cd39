import type { LeavenError } from 'leaven'
import type { NodemailerError } from 'nodemailer'
import type { Letter } from '../compose.ts'
import { failure, MailError } from '../errors.ts'
import { Fault, isDeferral, isOverflow, reasonOf } from './faults.ts'

const MOST_LISTED = 10

/** What has become of each recipient of one message, over all attempts. */
export class Delivery {
  /** Those for whom another attempt is safe, and may help. */
  pending: readonly string[]
  /** Whether the last envelope reached some recipients, and had no room for others. */
  wasFull = false
  readonly #messageId: string
  readonly #accepted: string[] = []
  readonly #reasons = new Map<string, string>()
  #unconfirmed: readonly string[] = []
  /** Why the last attempt failed, if it did so as a whole. */
  #fault: LeavenError | undefined

  constructor({ messageId, envelope }: Letter) {
    this.#messageId = messageId
    this.pending = envelope.to
  }

  /** Takes the outcome of an attempt for those who were pending. */
  record(outcome: Fault | readonly NodemailerError[]): void {
    const tried = this.pending
    this.wasFull = false
    for (const address of tried) this.#reasons.delete(address)
    if (outcome instanceof Fault) {
      this.#fault = outcome.explanation
      this.pending = outcome.isTransient ? tried : []
      if (this.#fault.code === 'LEAVEN_MAIL_UNCONFIRMED') this.#unconfirmed = tried
      else for (const address of tried) this.#reasons.set(address, outcome.message)
      return
    }
    this.#fault = undefined
    this.pending = outcome
      .filter((it) => isDeferral(it) || isOverflow(it))
      .flatMap(({ recipient }) => recipient ?? [])
    for (const refusal of outcome) this.#reasons.set(refusal.recipient ?? '', reasonOf(refusal))
    for (const address of tried) if (!this.#reasons.has(address)) this.#accepted.push(address)
    this.wasFull = outcome.some(isOverflow) && this.pending.length < tried.length
  }

  /** Undefined if everyone has the message. */
  error(): MailError | undefined {
    if (!this.#fault && this.#reasons.size === 0) return undefined
    const refused = [...this.#reasons].map(([address, reason]) =>
      this.#fault ? address : `${address} (${reason})`,
    )
    const { code, message, action, cause } =
      this.#fault ??
      failure(
        'LEAVEN_MAIL_REJECTED',
        'The mail server refused some or all of the recipients.',
        "Check the addresses in the error's 'rejected'. Those in 'accepted' have the message.",
      )
    const summary = [
      message,
      `Accepted: ${listed(this.#accepted)}.`,
      ...(refused.length > 0 ? [`Not accepted: ${listed(refused)}.`] : []),
      ...(this.#unconfirmed.length > 0 ? [`Unconfirmed: ${listed(this.#unconfirmed)}.`] : []),
    ]
    return new MailError(
      { code, message: summary.join(' '), action, cause },
      {
        messageId: this.#messageId,
        accepted: this.#accepted,
        unconfirmed: this.#unconfirmed,
        reasons: this.#reasons,
      },
    )
  }
}

function listed(items: readonly string[]): string {
  const rest = items.length > MOST_LISTED ? ` and ${items.length - MOST_LISTED} more` : ''
  return items.slice(0, MOST_LISTED).join(', ') + rest || 'nobody'
}
