import type { Endpoint } from 'leaven/actuator'
import type { Inbox, InboxMessage } from './inbox.ts'

export function inboxEndpoint(inbox: Inbox): Endpoint {
  return {
    id: 'inbox',
    read: () => ({ messages: inbox.messages.map(shown).reverse() }),
    delete: () => inbox.clear(),
  }
}

function shown({ id, date, from, to, cc, bcc, subject, text, html, attachments }: InboxMessage) {
  return {
    id,
    date: date.toISOString(),
    from,
    to,
    cc,
    bcc,
    subject,
    text,
    html,
    attachments: attachments.map(({ filename, contentType, size }) => ({
      filename,
      contentType,
      size,
    })),
  }
}
