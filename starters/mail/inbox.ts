import { type Token, token } from 'leaven'

/** A message as it would have been sent. Addresses read like `Ada <ada@example.test>`. */
export interface InboxMessage {
  /** Its `messageId`. */
  readonly id: string
  readonly date: Date
  readonly from: string
  readonly to: readonly string[]
  readonly cc: readonly string[]
  readonly bcc: readonly string[]
  readonly replyTo: readonly string[]
  readonly subject: string
  readonly text: string | undefined
  readonly html: string | undefined
  readonly attachments: readonly {
    readonly filename: string
    readonly contentType: string
    readonly size: number
    readonly cid: string | undefined
    readonly content: Buffer
  }[]
}

/**
 * Where mail goes instead of a server, with `leaven.mail.transport=inbox`.
 *
 * @example
 * const inbox = await app.get(Inbox)
 * assert.equal(inbox.messages.at(-1)?.subject, 'Welcome')
 */
export interface Inbox {
  /** The latest messages, oldest first. */
  readonly messages: readonly InboxMessage[]
  clear(): void
}
export const Inbox: Token<Inbox> = token('inbox')
