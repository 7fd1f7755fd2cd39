import { all, optional } from 'leaven'
import { Endpoint } from 'leaven/actuator'
import { html, Inbox } from 'leaven/mail'
import t from 'tap'
import { mailApp, note, rawServer, refusalOf, smtpServer } from '../support/smtp.js'

const inboxApp = (t, settings, options) =>
  mailApp(t, {}, { transport: 'inbox', host: undefined, ...settings }, options)
const noticeOf = (app) => app.logs.find(({ msg }) => msg?.startsWith('Mail is not sent'))

t.test('the inbox keeps a message as it would have been sent', async (t) => {
  const { app, mailer } = await inboxApp(t, { bcc: 'archive@example.test' })
  const receipt = await mailer.send({
    to: [{ name: 'Lovelace, Ada', address: 'ada@example.test' }, '小明 <ming@example.test>'],
    subject: '欢迎',
    text: 'Hi',
    html: html`<b>${'<Ada>'}</b>`,
    attachments: [{ filename: 'a.txt', content: 'é' }],
  })
  t.same(receipt.accepted, ['ada@example.test', 'ming@example.test', 'archive@example.test'])
  const [{ date, ...message }] = (await app.get(Inbox)).messages
  t.type(date, Date)
  t.strictSame(message, {
    id: receipt.messageId,
    from: 'shop@example.test',
    to: ['"Lovelace, Ada" <ada@example.test>', '小明 <ming@example.test>'],
    cc: [],
    bcc: ['archive@example.test'],
    replyTo: [],
    subject: '欢迎',
    text: 'Hi',
    html: '<b>&lt;Ada&gt;</b>',
    attachments: [
      {
        filename: 'a.txt',
        contentType: 'text/plain',
        size: 2,
        cid: undefined,
        content: Buffer.from('é'),
      },
    ],
  })
})

t.test('an attachment without a name gets one that can be saved', async (t) => {
  const { app, mailer } = await inboxApp(t)
  const attachments = [{ content: 'a' }, { content: 'b', contentType: 'image/png' }]
  await mailer.send({ ...note, attachments })
  const { messages } = await app.get(Inbox)
  t.same(
    messages[0].attachments.map(({ filename }) => filename),
    ['attachment-1.bin', 'attachment-2.png'],
  )
})

t.test("the attachment folder may have Spring's prefixes, as other paths may", async (t) => {
  for (const place of ['classpath:/mail', 'file:mail']) {
    const files = { 'mail/terms.txt': 'Terms' }
    const { app, mailer } = await inboxApp(t, { 'attachment-folder': place }, { files })
    await mailer.send({ ...note, text: { path: 'terms.txt' } })
    t.equal((await app.get(Inbox)).messages[0].text, 'Terms')
  }
})

t.test('it keeps only the latest messages, and can be cleared', async (t) => {
  const { app, mailer } = await inboxApp(t, { 'inbox.capacity': 2, from: undefined })
  for (const subject of ['1', '2', '3']) await mailer.send({ ...note, subject })
  const inbox = await app.get(Inbox)
  t.same(
    inbox.messages.map(({ subject }) => subject),
    ['2', '3'],
  )
  t.equal(inbox.messages[0].from, 'noreply@localhost')
  inbox.clear()
  t.same(inbox.messages, [])
})

t.test('it refuses what SMTP would refuse', async (t) => {
  const { app, mailer } = await inboxApp(t)
  const error = await refusalOf(mailer.send({ ...note, to: 'a@example.test, b@example.test' }))
  t.equal(error.code, 'LEAVEN_MAIL_ADDRESS_INVALID')
  t.same((await app.get(Inbox)).messages, [])
})

t.test('it says so at start-up, and as a warning in production', async (t) => {
  t.equal(noticeOf((await inboxApp(t)).app).level, 30)
  for (const env of [{ NODE_ENV: 'production' }, { SPRING_PROFILES_ACTIVE: 'prod' }]) {
    const { app } = await inboxApp(t, { transport: 'auto' }, { env })
    t.match(noticeOf(app), { level: 40, msg: /inbox.* set leaven.mail.host/ })
  }
})

t.test('inbox beats a host: nothing connects, and no SMTP property is checked', async (t) => {
  const server = await rawServer(t)
  const settings = {
    transport: 'inbox',
    'test-connection': true,
    username: 'app',
    'ssl.ca': 'missing.pem',
  }
  const { app, mailer } = await mailApp(t, server, settings)
  await mailer.send(note)
  t.equal((await app.get(Inbox)).messages.length, 1)
  t.equal(server.sockets.length, 0)
})

t.test('auto is the inbox unless a host is set', async (t) => {
  for (const host of [undefined, '']) {
    t.ok(await (await inboxApp(t, { transport: 'auto', host })).app.get(optional(Inbox)))
  }
  const smtp = await smtpServer(t)
  const { app, mailer } = await mailApp(t, smtp, { transport: 'auto' })
  await mailer.send(note)
  t.equal(smtp.received.length, 1)
  t.equal(await app.get(optional(Inbox)), undefined)
  t.equal(noticeOf(app), undefined)
  t.notOk((await app.get(all(Endpoint))).some(({ id }) => id === 'inbox'))
})

t.test(
  'the actuator endpoint lists the messages, newest first and without file contents',
  async (t) => {
    const { app, mailer } = await inboxApp(t)
    await mailer.send(note)
    const attachments = [{ filename: 'a.txt', content: 'abc' }]
    const { messageId } = await mailer.send({ ...note, html: '<p>Hi</p>', attachments })
    const endpoint = (await app.get(all(Endpoint))).find(({ id }) => id === 'inbox')
    const { messages } = endpoint.read()
    t.equal(messages.length, 2)
    t.strictSame(messages[0], {
      id: messageId,
      date: (await app.get(Inbox)).messages[1].date.toISOString(),
      from: 'shop@example.test',
      to: ['ada@example.test'],
      cc: [],
      bcc: [],
      subject: 'Hello',
      text: 'Good morning',
      html: '<p>Hi</p>',
      attachments: [{ filename: 'a.txt', contentType: 'text/plain', size: 3 }],
    })
    endpoint.delete()
    t.same(endpoint.read(), { messages: [] })
  },
)
