import { importPeer } from 'leaven'
import type { SendMailOptions, Transport } from 'nodemailer'
import { type Mailbox, mailboxesOf, mailboxOf } from './addresses.ts'
import { ContentReader, type LoadedPart } from './content.ts'
import { failure, quoted } from './errors.ts'
import {
  type Fields,
  fieldsOf,
  headersOf,
  isFields,
  listOf,
  malformed,
  textOf,
  textsOf,
} from './fields.ts'
import type { MessageRules } from './message-rules.ts'

interface People {
  readonly from: Mailbox
  readonly to: Mailbox[]
  readonly cc: Mailbox[]
  readonly bcc: Mailbox[]
  readonly replyTo: Mailbox[]
}

interface Encoded {
  readonly messageId: string
  readonly envelope: { readonly from: string; readonly to: readonly string[] }
  readonly source: Buffer
}

/** A message that is checked, read and encoded. Every attempt sends the same bytes. */
export interface Letter extends People, Encoded {
  readonly subject: string
  readonly text: string | undefined
  readonly html: string | undefined
  readonly attachments: readonly (LoadedPart & { filename: string; contentType: string })[]
}

const ADDRESS_FIELDS = ['from', 'sender', 'to', 'cc', 'bcc', 'replyTo', 'envelope']
const BODY_FIELDS = ['text', 'html', 'watchHtml', 'amp', 'icalEvent'] as const
const TEXT_FIELDS = ['subject', 'messageId', 'inReplyTo', 'priority', 'encoding'] as const
const OTHER_FIELDS = ['attachments', 'alternatives', 'headers', 'list', 'references', 'date']
const KNOWN_FIELDS = [...ADDRESS_FIELDS, ...BODY_FIELDS, ...TEXT_FIELDS, ...OTHER_FIELDS]

export async function compose(message: unknown, rules: MessageRules): Promise<Letter> {
  const reader = new ContentReader(message, rules)
  try {
    const fields = fieldsOf(message, 'The message', KNOWN_FIELDS)
    const people = peopleOf(fields, rules)
    const head = { ...people, ...headOf(fields), envelope: envelopeOf(fields, people) }
    const subject = head.subject?.replace(/\r?\n|\r/g, ' ') ?? ''
    const parts = await partsOf(fields, reader)
    return {
      ...people,
      ...(await encode({ ...head, ...parts, subject: await literal(subject) })),
      subject,
      text: parts.text?.content.toString(),
      html: parts.html?.content.toString(),
      attachments: parts.attachments,
    }
  } finally {
    reader.close()
  }
}

function peopleOf(fields: Fields, defaults: MessageRules): People {
  const from = fields.from ? mailboxOf(fields.from, 'from') : defaults.from
  if (!from) {
    const action = "Set leaven.mail.from, or give the message a 'from'."
    throw failure('LEAVEN_MAIL_ADDRESS_INVALID', 'The message has no sender.', action)
  }
  return {
    from,
    to: mailboxesOf(fields.to, 'to'),
    cc: mailboxesOf(fields.cc, 'cc'),
    bcc: mailboxesOf(fields.bcc ?? defaults.bcc, 'bcc'),
    replyTo: mailboxesOf(fields.replyTo ?? defaults.replyTo, 'replyTo'),
  }
}

function envelopeOf(fields: Fields, { from, to, cc, bcc }: People) {
  const given = fieldsOf(fields.envelope ?? {}, "'envelope'", ['from', 'to'])
  const chosen = mailboxesOf(given.to, 'envelope.to')
  // The default bcc is no recipient of its own: with `to: user.email` undefined, it would hide the loss.
  const named = 'to' in given ? chosen : [...to, ...cc, ...('bcc' in fields ? bcc : [])]
  if (named.length === 0) {
    const action = "Give it a 'to', a 'cc' or a 'bcc'."
    throw failure('LEAVEN_MAIL_ADDRESS_INVALID', 'The message has no recipient.', action)
  }
  return {
    from: given.from ? mailboxOf(given.from, 'envelope.from') : from,
    to: 'bcc' in fields ? named : [...named, ...bcc],
  }
}

function headOf(fields: Fields): SendMailOptions {
  const { sender, date, list, references, headers } = fields
  const moment = date instanceof Date ? date : new Date(date ? textOf(date, 'date') : Date.now())
  if (Number.isNaN(moment.getTime())) throw malformed("'date' is not a date.", 'Pass a valid Date.')
  if (list && !isFields(list)) throw malformed("'list' is not an object.", 'Pass links by name.')
  const ids = listOf(references).map((id) => textOf(id, 'references'))
  const texts = textsOf(fields, TEXT_FIELDS)
  if (texts.priority && !/^(?:high|normal|low)$/i.test(texts.priority)) {
    throw malformed(`'priority' is ${quoted(texts.priority)}.`, 'Use high, normal or low.')
  }
  return {
    ...texts,
    sender: sender ? mailboxOf(sender, 'sender') : undefined,
    date: moment,
    references: ids.join(' '),
    headers: headersOf(headers, 'headers'),
    // Nodemailer cleans each link and comment itself.
    list: list as SendMailOptions['list'],
  }
}

async function partsOf(fields: Fields, reader: ContentReader) {
  const bodies: Partial<Record<(typeof BODY_FIELDS)[number], LoadedPart>> = {}
  for (const name of BODY_FIELDS) {
    const body = name in fields ? await reader.read(fields[name], name) : undefined
    if (body?.content.length) bodies[name] = body
  }
  const readAll = async (name: string): Promise<LoadedPart[]> => {
    const parts: LoadedPart[] = []
    for (const [index, part] of listOf(fields[name]).entries()) {
      if (!isFields(part)) {
        throw malformed(`'${name}[${index}]' is not an object.`, 'Give { content } or { path }.')
      }
      parts.push(await reader.read(part, `${name}[${index}]`))
    }
    return parts
  }
  const alternatives = await readAll('alternatives')
  const files = await readAll('attachments')
  const types = await importMime()
  const attachments = files.map((file, index) => {
    const contentType = file.contentType || types.detectMimeType(file.filename || 'bin')
    // For bytes of no known kind, Nodemailer suggests '*'.
    const extension = types.detectExtension(contentType).replace('*', 'bin')
    const filename = file.filename || `attachment-${index + 1}.${extension}`
    return { ...file, filename, contentType }
  })
  return { ...bodies, alternatives, attachments }
}

/** Text that looks like an encoded word would be shown decoded, unless it is encoded itself. */
async function literal(text: string): Promise<string> {
  return text.includes('=?') ? (await importMime()).encodeWord(text, 'B', 52) : text
}

function importMime() {
  return importPeer('nodemailer', () => import('nodemailer/lib/mime-funcs'), 'Mail')
}

const encoder: Transport<Encoded> = {
  name: 'leaven',
  version: '1',
  send({ message }, done) {
    message.build((error, source) => {
      if (error) return done(error)
      const { from, to } = message.getEnvelope()
      done(null, { messageId: message.messageId(), envelope: { from: from || '', to }, source })
    })
  },
}

async function encode(options: SendMailOptions): Promise<Encoded> {
  const { createTransport } = await importPeer('nodemailer', () => import('nodemailer'), 'Mail')
  const sealed = { ...options, disableFileAccess: true, disableUrlAccess: true }
  try {
    return await createTransport(encoder).sendMail(sealed)
  } catch (error) {
    const reason = error instanceof Error ? error.message : String(error)
    throw malformed(`The message could not be encoded: ${reason}.`, 'Correct the message.', error)
  }
}
