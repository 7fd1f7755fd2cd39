import type { FastifyInstance } from 'fastify'
import { bean } from 'leaven'
import { html, Inbox, Mailer, MailError, type Receipt } from 'leaven/mail'
import { exactly } from './exactly.ts'

declare const fastify: FastifyInstance
exactly<Mailer>()(fastify.mailer)

bean({
  inject: { mailer: Mailer, inbox: Inbox },
  create: async ({ mailer, inbox }) => {
    const receipt = await mailer.send({
      to: ['ada@example.test', { name: 'Bob', address: 'bob@example.test' }],
      html: html`<p>${[1, 'two', html`<br />`, undefined]}</p>`,
      attachments: [{ path: 'terms.txt' }, { filename: 'a.bin', content: Buffer.alloc(1) }],
    })
    exactly<Receipt>()(receipt)
    exactly<string | undefined>()(inbox.messages[0]?.subject)

    // @ts-expect-error A recipient needs an address.
    await mailer.send({ to: { name: 'Ada' } })
    // @ts-expect-error The mailer fetches no URL.
    await mailer.send({ attachments: [{ href: 'https://example.test' }] })
    // @ts-expect-error A subject is plain text.
    await mailer.send({ subject: html`<p></p>` })
  },
})

// @ts-expect-error An object would be shown as [object Object].
export const greeting = html`${{ name: 'Ada' }}`

// @ts-expect-error A mailer of one's own must say who got the message.
bean({ provides: Mailer, create: () => ({ send: async () => ({ messageId: '1' }) }) })

declare const error: unknown
if (error instanceof MailError) exactly<readonly string[]>()(error.rejected)
