import { createReadStream, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { PassThrough, Readable } from 'node:stream'
import fc from 'fast-check'
import { html } from 'leaven/mail'
import t from 'tap'
import { folder } from '../support/folders.js'
import { mailApp, note, rawServer, refusalOf, smtpServer } from '../support/smtp.js'

const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))

async function setUp(t, settings, options) {
  const smtp = await smtpServer(t)
  const { mailer } = await mailApp(t, smtp, settings, options)
  const arrival = async (message) => (
    await mailer.send({ ...note, ...message }),
    smtp.received.at(-1)
  )
  const refusal = (message) => refusalOf(mailer.send({ ...note, ...message }))
  return { smtp, mailer, arrival, refusal }
}

t.test('text, HTML, attachments and inline images arrive', async (t) => {
  const { arrival } = await setUp(t)
  const mail = await arrival({
    text: 'One\n.\n..two',
    html: html`<img src="cid:logo" />`,
    attachments: [
      { filename: 'logo.png', content: bytes, cid: 'logo' },
      { filename: 'a.bin', content: Readable.from([bytes.subarray(0, 9), bytes.subarray(9)]) },
      { filename: 'b.bin', content: bytes.toString('base64'), encoding: 'base64' },
      { filename: 'c.bin', content: new Uint8Array(bytes) },
      { path: `data:application/pdf;base64,${bytes.toString('base64')}` },
    ],
  })
  t.equal(mail.text.trim(), 'One\n.\n..two')
  t.equal(mail.html.trim(), '<img src="cid:logo" />')
  t.same(
    mail.attachments.map(({ filename }) => filename),
    ['logo.png', 'a.bin', 'b.bin', 'c.bin', 'attachment-5.pdf'],
  )
  for (const { content } of mail.attachments) t.same(content, bytes)
  t.match(mail.attachments[0], { cid: 'logo', related: true, contentType: 'image/png' })
})

t.test('cc is shown and bcc is not, and each address gets one copy', async (t) => {
  const { arrival } = await setUp(t)
  const mail = await arrival({ cc: ['bob@example.test', note.to], bcc: 'hidden@example.test' })
  t.same(mail.rcptTo, ['ada@example.test', 'bob@example.test', 'hidden@example.test'])
  t.equal(mail.cc.text, 'bob@example.test, ada@example.test')
  t.notMatch(mail.source, 'hidden')
})

t.test("Nodemailer's other fields reach the message", async (t) => {
  const { arrival } = await setUp(t)
  const mail = await arrival({
    messageId: '<3@example.test>',
    inReplyTo: '<2@example.test>',
    references: ['<1@example.test>', '<2@example.test>'],
    date: new Date('2030-01-02T03:04:05Z'),
    priority: 'high',
    headers: { 'X-Order': '42' },
    list: { unsubscribe: 'https://example.test/bye' },
    envelope: { from: 'bounces@example.test' },
    icalEvent: { method: 'request', content: 'BEGIN:VCALENDAR' },
  })
  t.match(mail, { messageId: '<3@example.test>', inReplyTo: '<2@example.test>' })
  t.equal(mail.headers.get('priority'), 'high')
  t.same(mail.references, ['<1@example.test>', '<2@example.test>'])
  t.equal(mail.date.toISOString(), '2030-01-02T03:04:05.000Z')
  t.equal(mail.headers.get('x-order'), '42')
  t.equal(mail.headers.get('list').unsubscribe.url, 'https://example.test/bye')
  t.same([mail.mailFrom, mail.from.text], ['bounces@example.test', 'shop@example.test'])
  t.match(mail.source, 'method=REQUEST')
})

t.test('names, subjects and file names arrive intact', async (t) => {
  const { arrival } = await setUp(t)
  const mail = await arrival({
    from: '商店 <shop@example.test>',
    to: [
      'Lovelace, Ada <ada@example.test>',
      '"Byron, \\"Lord\\"" <byron@example.test>',
      { name: 'Müller, Zoë', address: 'zoe@example.test' },
      { name: 'Eve <eve@example.test>, Bob', address: "o'brien+shop@example.test" },
      '用户@例子.test',
    ],
    subject: '欢迎，小明 🎉',
    attachments: [{ filename: '发票 "März"; 2030.txt', content: '你好' }],
  })
  t.same(mail.from.value, [{ name: '商店', address: 'shop@example.test' }])
  t.same(
    mail.to.value.map(({ name }) => name),
    ['Lovelace, Ada', 'Byron, "Lord"', 'Müller, Zoë', 'Eve <eve@example.test>, Bob', ''],
  )
  t.same(mail.rcptTo.slice(3), ["o'brien+shop@example.test", '用户@例子.test'])
  t.equal(mail.subject, '欢迎，小明 🎉')
  t.equal(mail.attachments[0].filename, '发票 "März"; 2030.txt')
  t.equal(mail.attachments[0].content.toString(), '你好')
})

t.test('a subject that looks encoded stays as it was written', async (t) => {
  const subject = 'Re: =?UTF-8?Q?something_else?='
  t.equal((await (await setUp(t)).arrival({ subject })).subject, subject)
})

t.test('no name or subject changes who gets the message', async (t) => {
  const { arrival } = await setUp(t)
  const piece = fc.constantFrom(...',;:"\\<>()@é中'.split(''), 'a', 'b c', 'eve@example.test', '🎉')
  const text = fc
    .array(piece, { minLength: 1, maxLength: 30 })
    .map((pieces) => `x${pieces.join('')}x`)
  const property = fc.asyncProperty(text, text, async (name, subject) => {
    const mail = await arrival({ to: { name, address: note.to }, subject })
    return mail.subject === subject && mail.rcptTo.join() === note.to && mail.to.value.length === 1
  })
  await t.resolves(fc.assert(property, { seed: 6, numRuns: 40 }))
})

t.test(
  'a line break or a second address in a recipient is refused before connecting',
  async (t) => {
    const { smtp, refusal } = await setUp(t)
    const bad = [
      'ada@example.test\r\nBcc: eve@example.test',
      'ada@example.test\n',
      'ada@example.test\u2028',
      'ada@example.test, eve@example.test',
      'ada@example.test;eve@example.test',
      'ada@example.test eve@example.test',
      'ada@example.test <eve@example.test>',
      'Ada <ada@example.test>, Eve <eve@example.test>',
      'Ada <ada@example.test, eve@example.test>',
      'friends: ada@example.test;',
      'ada',
      `${'a'.repeat(300)}@example.test`,
      { address: 'ada@example.test,eve@example.test' },
      { name: 'Ada\r\nBcc: eve@example.test', address: 'ada@example.test' },
      { name: 'Ada' },
      ['ada@example.test', undefined],
      42,
    ]
    for (const field of ['to', 'cc', 'bcc', 'replyTo', 'from', 'sender']) {
      const errors = await Promise.all(bad.map((value) => refusal({ [field]: value })))
      t.same([...new Set(errors.map(({ code }) => code))], ['LEAVEN_MAIL_ADDRESS_INVALID'], field)
      t.ok(
        errors.every(({ message }) => message.startsWith(`'${field}`) && !message.includes('\n')),
      )
    }
    t.match(await refusal({ envelope: { to: bad[3] } }), {
      message: /'envelope.to' holds more than one/,
    })
    t.equal(smtp.connections, 0)
  },
)

t.test('a line break elsewhere makes no header of its own', async (t) => {
  const { arrival } = await setUp(t)
  const evil = 'x\r\nX-Evil: yes'
  const mail = await arrival({
    subject: evil,
    messageId: evil,
    inReplyTo: evil,
    references: evil,
    encoding: evil,
    headers: { 'X-Note': evil },
    list: { help: { url: evil, comment: evil }, [evil]: 'example.test' },
    attachments: [
      { content: 'a', filename: evil, contentType: evil, cid: evil, contentDisposition: evil },
    ],
  })
  t.equal(mail.subject, 'x X-Evil: yes')
  t.notMatch(mail.source, /^X-Evil/im)
})

t.test('a malformed message is refused, with the field named', async (t) => {
  const { smtp, mailer, refusal } = await setUp(t, { 'max-size': '1KB' })
  const prepared = { prepared: true, value: 'x\r\nX-Evil: yes' }
  const cases = [
    [{ body: 'Hi' }, /field "body", which is not supported/],
    [{ raw: 'To: eve@example.test' }, /field "raw"/],
    [{ subject: prepared }, /'subject' is not text/],
    [{ headers: { 'X-Note': prepared } }, /'headers.X-Note' is not text/],
    [{ headers: { Bcc: 'eve@example.test' } }, /header named "Bcc"/],
    [{ headers: [{ key: 'B cc', value: 'eve@example.test' }] }, /header named "B cc"/],
    [{ date: 'soon' }, /'date' is not a date/],
    [{ attachments: [{ filename: 'a.txt' }] }, /'attachments\[0\]' has no content/],
    [{ attachments: [{ content: 'a', path: 'data:,b' }] }, /has both 'content' and 'path'/],
    [{ priority: 'urgent' }, /'priority' is "urgent"/],
    [{ attachments: ['a.txt'] }, /'attachments\[0\]' is not an object/],
    [{ attachments: [{ content: 'a', encoding: 'rot13' }] }, /encoding "rot13"/],
    [{ text: 'a'.repeat(600), html: 'a'.repeat(600) }, /With 'html', .* more than 1024 bytes/],
    [
      {
        text: new Readable({
          read() {
            this.push('endless')
          },
        }),
      },
      /more than 1024 bytes/,
    ],
  ]
  for (const [message, expected] of cases) {
    t.match(await refusal(message), { code: 'LEAVEN_MAIL_MESSAGE_INVALID', message: expected })
  }
  t.match(await refusalOf(mailer.send()), { message: /The message is not an object/ })
  t.equal(smtp.connections, 0)
})

t.test('a message needs a sender, which a username that is an address can be', async (t) => {
  const { refusal } = await setUp(t, { from: undefined })
  t.match(await refusal({}), { message: /no sender/, action: /leaven.mail.from/ })
  const account = { username: 'app@example.test', password: 'hunter2', 'allow-insecure-auth': true }
  const { arrival } = await setUp(t, { from: undefined, ...account })
  t.equal((await arrival({})).mailFrom, 'app@example.test')
})

t.test('files are read from the attachment folder only', async (t) => {
  const root = folder(t, {
    'mail/terms/en.txt': 'Terms',
    'mail/..dots': 'Dots',
    'mail-private/a': 'Secret',
  })
  symlinkSync(join(root, 'mail-private/a'), join(root, 'mail/link'))
  const { smtp, arrival, refusal } = await setUp(t, { 'attachment-folder': 'mail' }, { root })

  for (const path of ['../mail-private/a', join(root, 'mail-private/a'), 'link', '../missing']) {
    const parts = [
      { attachments: [{ path }] },
      { text: { path } },
      { html: { path } },
      { icalEvent: { path } },
      { alternatives: [{ path }] },
    ]
    for (const part of parts) t.equal((await refusal(part)).code, 'LEAVEN_MAIL_CONTENT_FORBIDDEN')
  }
  const nested = { path: join(root, 'mail-private/a') }
  for (const part of [{ content: nested }, { raw: nested }]) {
    t.equal((await refusal({ attachments: [part] })).code, 'LEAVEN_MAIL_MESSAGE_INVALID')
  }
  for (const path of ['missing.txt', 'terms']) {
    t.match(await refusal({ attachments: [{ path }] }), {
      code: 'LEAVEN_MAIL_CONTENT_UNREADABLE',
      message: /there is no file/,
    })
  }
  t.equal(smtp.connections, 0)

  const mail = await arrival({
    attachments: [{ path: 'terms/en.txt' }, { path: join(root, 'mail/..dots') }],
  })
  t.same(
    mail.attachments.map((file) => [file.filename, file.content.toString()]),
    [
      ['en.txt', 'Terms'],
      ['..dots', 'Dots'],
    ],
  )
})

t.test('without a folder no file is read, and a URL never is', async (t) => {
  const root = folder(t, { 'a.txt': 'Secret' })
  const web = await rawServer(t)
  const url = `http://127.0.0.1:${web.port}/a.txt`
  const { refusal } = await setUp(t, {}, { root })
  t.match(await refusal({ attachments: [{ path: join(root, 'a.txt') }] }), {
    code: 'LEAVEN_MAIL_CONTENT_FORBIDDEN',
    action: /leaven.mail.attachment-folder/,
  })
  for (const part of [{ href: url }, { path: url }, { path: `file://${root}/a.txt` }]) {
    t.match(await refusal({ attachments: [part] }), { message: /names a URL/ })
    t.match(await refusal({ html: part }), { message: /names a URL/ })
  }
  t.equal(web.sockets.length, 0)
})

t.test('a stream that fails, stalls or is spent sends nothing, and all are closed', async (t) => {
  const { smtp, refusal } = await setUp(t, { 'send-timeout': '200ms' })
  const missing = () => createReadStream(join(folder(t), 'missing'))
  const stalled = new PassThrough()
  const spent = Readable.from(['a'])
  await spent.toArray()
  const attach = (...streams) => ({ attachments: streams.map((content) => ({ content })) })

  t.match(await refusal(attach(missing())), { code: 'LEAVEN_MAIL_CONTENT_UNREADABLE' })
  t.match(await refusal(attach(stalled, missing())), { message: /took over 200 ms/ })
  t.match(await refusal(attach(spent)), { message: /read before/ })
  t.match(await refusal({ to: 'ada', ...attach(missing()) }), {
    code: 'LEAVEN_MAIL_ADDRESS_INVALID',
  })
  t.ok(stalled.destroyed)
  t.equal(smtp.connections, 0)
})
