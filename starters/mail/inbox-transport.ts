import type { Config, Health, Logger } from 'leaven'
import { formatMailbox } from './addresses.ts'
import type { Letter } from './compose.ts'
import type { Inbox, InboxMessage } from './inbox.ts'
import type { MailSettings } from './properties.ts'
import type { Transport } from './transport.ts'

export function openInbox(settings: MailSettings, config: Config, logger: Logger): InboxTransport {
  const { transport, inbox } = settings
  const inProduction =
    config.acceptsProfiles('prod | production') || config.get('node.env') === 'production'
  logger[inProduction ? 'warn' : 'info'](
    `Mail is not sent: the inbox keeps the latest ${inbox.capacity} messages in memory. To send ` +
      `it, set ${transport === 'auto' ? 'leaven.mail.host' : 'leaven.mail.transport=smtp'}.`,
  )
  return new InboxTransport(inbox.capacity)
}

export class InboxTransport implements Inbox, Transport {
  readonly #capacity: number
  #messages: readonly InboxMessage[] = []

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  get messages(): readonly InboxMessage[] {
    return this.#messages
  }

  clear(): void {
    this.#messages = []
  }

  deliver(letter: Letter): void {
    this.#messages = [...this.#messages, keptOf(letter)].slice(-this.#capacity)
  }

  check(): Health {
    return { status: 'UP', details: { location: 'inbox' } }
  }
}

function keptOf(letter: Letter): InboxMessage {
  return {
    id: letter.messageId,
    date: new Date(),
    from: formatMailbox(letter.from),
    to: letter.to.map(formatMailbox),
    cc: letter.cc.map(formatMailbox),
    bcc: letter.bcc.map(formatMailbox),
    replyTo: letter.replyTo.map(formatMailbox),
    subject: letter.subject,
    text: letter.text,
    html: letter.html,
    attachments: letter.attachments.map(({ filename, contentType, cid, content }) => {
      const bytes = Buffer.from(content)
      return { filename, contentType, size: bytes.length, cid, content: bytes }
    }),
  }
}
