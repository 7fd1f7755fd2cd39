import type { Logger, Meter } from 'leaven'
import { compose } from './compose.ts'
import { failure } from './errors.ts'
import type { Message, Receipt } from './mailer.ts'
import type { MessageRules } from './message-rules.ts'
import type { Transport } from './transport.ts'

/** Takes messages to the transport, and knows which are still on their way. */
export class Outbox {
  readonly #transport: Transport
  readonly #rules: MessageRules
  readonly #logger: Logger
  readonly #inFlight = new Set<Promise<Receipt>>()
  readonly #counts = { sent: 0, failed: 0 }
  #isClosed = false

  readonly meters: readonly Meter[] = [
    {
      name: 'mail.sent',
      description: 'Messages that were taken for every recipient.',
      type: 'counter',
      read: () => this.#counts.sent,
    },
    {
      name: 'mail.failed',
      description: 'Messages that were not.',
      type: 'counter',
      read: () => this.#counts.failed,
    },
  ]

  constructor(transport: Transport, rules: MessageRules, logger: Logger) {
    this.#transport = transport
    this.#rules = rules
    this.#logger = logger
  }

  async send(message: Message): Promise<Receipt> {
    const sending = this.#deliver(message)
    this.#inFlight.add(sending)
    try {
      const receipt = await sending
      this.#counts.sent++
      return receipt
    } catch (error) {
      this.#counts.failed++
      throw error
    } finally {
      this.#inFlight.delete(sending)
    }
  }

  /** Takes no more mail, and waits for what it has taken, retries included. */
  async close(): Promise<void> {
    this.#isClosed = true
    const { size } = this.#inFlight
    if (size > 0) this.#logger.info(`Waiting for ${size} message${size > 1 ? 's' : ''} in flight.`)
    await Promise.allSettled(this.#inFlight)
  }

  async #deliver(message: Message): Promise<Receipt> {
    const cameTooLate = this.#isClosed
    // Even then it is composed, which is what closes its streams.
    const letter = await compose(message, this.#rules)
    if (cameTooLate) {
      throw failure(
        'LEAVEN_MAIL_CLOSED',
        'The message was not sent, because the application has shut down.',
        "Send it earlier. A bean that injects the Mailer can still use it in its 'destroy'.",
      )
    }
    await this.#transport.deliver(letter)
    const { messageId, envelope } = letter
    this.#logger.debug({ messageId, recipients: envelope.to.length }, 'The message was taken.')
    return { messageId, accepted: envelope.to }
  }
}
