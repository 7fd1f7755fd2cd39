import type { Readable } from 'node:stream'
import { type Token, token } from 'leaven'
import type { Html } from './html.ts'

/** One mailbox: `ada@example.test`, `Ada <ada@example.test>`, or its two parts. */
export type Address = string | { readonly name?: string | undefined; readonly address: string }

type Addresses = Address | readonly Address[]
type Content = string | Uint8Array | Readable
type Headers = Readonly<Record<string, string | readonly string[]>>
type ListLink = string | { readonly url: string; readonly comment?: string }

/** Give either `content` or `path`. */
interface Part {
  readonly content?: Content
  /** A file in `leaven.mail.attachment-folder`, or a `data:` URL. */
  readonly path?: string
  /** How a string in `content` is encoded, such as `base64`. */
  readonly encoding?: BufferEncoding
  /** Defaults to what the file name suggests. */
  readonly contentType?: string
  readonly headers?: Headers
}

export interface Attachment extends Part {
  /** Defaults to the last part of `path`. */
  readonly filename?: string
  /** Makes it an inline image, which the HTML shows with `<img src="cid:...">`. */
  readonly cid?: string
  readonly contentDisposition?: 'attachment' | 'inline'
}

/** The fields have the names and meanings that Nodemailer gives them. */
export interface Message {
  /** Defaults to `leaven.mail.from`. */
  readonly from?: Address
  readonly sender?: Address
  readonly to?: Addresses
  readonly cc?: Addresses
  /** Defaults to `leaven.mail.bcc`. An empty list means nobody. */
  readonly bcc?: Addresses
  /** Defaults to `leaven.mail.reply-to`. */
  readonly replyTo?: Addresses
  readonly subject?: string
  readonly text?: Content | Part
  readonly html?: Html | Content | Part
  readonly attachments?: readonly Attachment[]
  readonly alternatives?: readonly Part[]
  readonly icalEvent?: Content | (Part & { readonly method?: string; readonly filename?: string })
  readonly headers?: Headers
  /** `List-*` headers, such as `{ unsubscribe: 'https://example.test/bye' }`. */
  readonly list?: Readonly<Record<string, ListLink | readonly ListLink[]>>
  readonly priority?: 'high' | 'normal' | 'low'
  readonly messageId?: string
  readonly inReplyTo?: string
  readonly references?: string | readonly string[]
  readonly date?: Date | string
  /** Where bounces go, and who really gets the message, if not as the fields above say. */
  readonly envelope?: { readonly from?: Address; readonly to?: Addresses }
}

export interface Receipt {
  readonly messageId: string
  /** The address of every recipient. */
  readonly accepted: readonly string[]
}

/**
 * Sends mail. Provide your own, and the starter's steps aside.
 *
 * @example
 * await mailer.send({ to: 'ada@example.test', subject: 'Welcome', text: 'Glad you came.' })
 */
export interface Mailer {
  /** Resolves once the server has taken the message for every recipient. */
  send(message: Message): Promise<Receipt>
}
export const Mailer: Token<Mailer> = token('mailer')

declare module 'fastify' {
  interface FastifyInstance {
    /** There when the mail starter is on. */
    readonly mailer: Mailer
  }
}
