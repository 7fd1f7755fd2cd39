import { read } from '../api.ts'
import { type Child, fill, h } from '../dom.ts'
import { bytes, moment } from '../format.ts'
import { empty, faint, type View } from '../widgets.ts'

interface Message {
  readonly date: string
  readonly from?: string
  readonly to?: readonly string[]
  readonly cc?: readonly string[]
  readonly bcc?: readonly string[]
  readonly subject?: string
  readonly text?: string
  readonly html?: string
  readonly attachments?: readonly { filename?: string; contentType: string; size: number }[]
}

export const inbox: View = {
  id: 'inbox',
  title: 'Inbox',
  needs: 'inbox',
  optional: true,
  async render(snapshot) {
    const { messages } = await read<{ messages: Message[] }>(snapshot, 'inbox')
    if (messages.length === 0) return empty('No mail has been sent yet.')
    const reader = h('article', { class: 'card' })
    const open = (index: number): void => {
      for (const [at, item] of items.entries()) item.ariaCurrent = String(at === index)
      fill(reader, letter(messages[index]!))
    }
    const items = messages.map(({ subject, to = [], date }, index) =>
      h(
        'button',
        { onclick: () => open(index) },
        h('strong', {}, subject || '(no subject)'),
        faint(to.join(', ')),
        faint(moment(date)),
      ),
    )
    open(0)
    return h('div', { class: 'inbox' }, h('div', { class: 'card flush letters' }, items), reader)
  },
}

function letter({ subject, from, to, cc, bcc, date, text, html, attachments }: Message): Child {
  const files = attachments?.map(
    ({ filename, contentType, size }) =>
      `${filename ?? 'unnamed'} (${contentType}, ${bytes(size)})`,
  )
  const fields = { From: from, To: to, Cc: cc, Bcc: bcc, Date: moment(date), Attached: files }
  const plain = text && h('pre', {}, text)
  return [
    h('h2', { class: 'subject' }, subject || '(no subject)'),
    h(
      'dl',
      {},
      Object.entries(fields).map(
        ([name, value = '']) =>
          value?.length > 0 && [h('dt', {}, name), h('dd', {}, [value].flat().join(', '))],
      ),
    ),
    html
      ? [
          // An empty sandbox allows nothing, and the page's policy keeps the mail off the network.
          h('iframe', {
            sandbox: '',
            title: 'The message',
            referrerpolicy: 'no-referrer',
            srcdoc: html,
          }),
          plain && h('details', {}, h('summary', {}, 'Plain text'), plain),
        ]
      : plain,
  ]
}
