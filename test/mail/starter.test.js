import { all, bean, HealthIndicator, Meters, optional, wrap } from 'leaven'
import { Inbox, Mailer } from 'leaven/mail'
import { replace } from 'leaven/testing'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { project } from '../support/folders.js'
import { eventually } from '../support/processes.js'
import {
  mailApp,
  mailOptions,
  note,
  rawServer,
  refusalOf,
  reply,
  smtpServer,
} from '../support/smtp.js'

const indicatorOf = async (app) =>
  (await app.get(all(HealthIndicator))).find(({ name }) => name === 'mail')
const installed = (t) => ({ root: project(t, {}, ['nodemailer']) })
const patient = new AbortController().signal

t.test('it is off without nodemailer, and says so to a bean that needs it', async (t) => {
  const users = bean({ name: 'users', inject: { mailer: Mailer }, create: () => ({}) })
  const options = mailOptions(await rawServer(t), {}, { packages: [], components: [users] })
  const error = await failureOf(t, options)
  t.equal(error.code, 'LEAVEN_BEAN_MISSING')
  t.match(error.action, 'npm install nodemailer')
})

t.test('it is off without a host or a transport', async (t) => {
  const app = await appFor(t, installed(t))
  t.equal(await app.get(optional(Mailer)), undefined)
  t.match(app.report.negativeMatches.mail.notMatched[0].message, "'leaven.mail.host' is not set")
})

t.test(
  "it is on with a host, in Spring Boot's spelling too, and connects only to send",
  async (t) => {
    const smtp = await smtpServer(t)
    const args = ['--spring.mail.host=127.0.0.1', `--spring.mail.port=${smtp.port}`]
    const app = await appFor(t, { ...installed(t), args })
    t.equal(smtp.connections, 0)
    t.equal(await app.get(optional(Inbox)), undefined)

    const receipt = await app.fastify.mailer.send({ ...note, from: 'shop@example.test' })
    t.strictSame(receipt, { messageId: smtp.received[0].messageId, accepted: ['ada@example.test'] })
    t.equal(app.fastify.mailer, await app.get(Mailer))
  },
)

t.test('the configured sender, bcc and reply-to apply where a message has none', async (t) => {
  const smtp = await smtpServer(t)
  const { mailer } = await mailApp(t, smtp, {
    from: 'The Shop <shop@example.test>',
    bcc: 'archive@example.test,audit@example.test',
    'reply-to': 'help@example.test',
    'client-name': 'shop.example.test',
  })
  await mailer.send(note)
  await mailer.send({ ...note, from: 'bob@example.test', replyTo: 'eve@example.test', bcc: [] })
  const [plain, own] = smtp.received
  t.same(plain.from.value, [{ name: 'The Shop', address: 'shop@example.test' }])
  t.same(plain.rcptTo, ['ada@example.test', 'archive@example.test', 'audit@example.test'])
  t.equal(plain.replyTo.text, 'help@example.test')
  t.equal(plain.clientName, 'shop.example.test')
  t.same(
    [own.mailFrom, own.replyTo.text, own.rcptTo],
    ['bob@example.test', 'eve@example.test', ['ada@example.test']],
  )
  t.match(await refusalOf(mailer.send({ ...note, to: undefined })), { message: 'no recipient' })
})

t.test("it backs off for the application's own Mailer, with all that belongs to it", async (t) => {
  const server = await rawServer(t)
  const own = { send: async () => ({ messageId: '<1@example.test>', accepted: [] }) }
  const ways = [
    { components: [bean({ provides: Mailer, create: () => own })] },
    { replace: [replace(Mailer, own)] },
  ]
  for (const way of ways) {
    const { app, mailer } = await mailApp(t, server, { 'test-connection': true }, way)
    t.equal(mailer, own)
    t.equal(app.fastify.mailer, own)
    t.equal(await indicatorOf(app), undefined)
  }
  t.equal(server.sockets.length, 0)
})

t.test('a wrap sees every message, and health still works', async (t) => {
  const smtp = await smtpServer(t)
  const tagged = wrap(Mailer, {
    create: (inner) => ({
      send: (mail) => inner.send({ ...mail, subject: `[test] ${mail.subject}` }),
    }),
  })
  const { app, mailer } = await mailApp(t, smtp, {}, { components: [tagged] })
  await mailer.send(note)
  t.equal(smtp.received[0].subject, '[test] Hello')
  t.equal((await (await indicatorOf(app)).check(patient)).status, 'UP')
})

t.test('properties that cannot work stop start-up', async (t) => {
  const server = await rawServer(t)
  const cases = [
    [{ host: '' }, /leaven.mail.host is empty/],
    [{ host: 'smtp://app:hunter2@127.0.0.1' }, /is not a host name/],
    [{ host: '127.0.0.1:25' }, /is not a host name/],
    [{ username: 'app' }, /leaven.mail.password is empty/],
    [{ password: 'hunter2' }, /leaven.mail.username is empty/],
    [{ from: 'shop' }, /'leaven.mail.from' is not a mail address/],
    [{ bcc: 'a@example.test;b@example.test' }, /'leaven.mail.bcc\[0\]' holds more than one/],
    [{ 'attachment-folder': 'missing' }, /missing, which is not a folder/],
    [{ 'ssl.ca': 'missing.pem' }, /no certificate could be read from .*missing.pem/],
    [{ 'ssl.ca': '-----BEGIN nothing' }, /no certificate could be read from its text/],
    [{ timeout: '0' }, /leaven.mail.timeout/],
  ]
  for (const [settings, expected] of cases) {
    const error = await failureOf(t, mailOptions(server, settings))
    t.match(error.message, expected)
    t.notMatch(error.message, 'hunter2')
  }
})

t.test('test-connection logs in at start-up, and stops it if that fails', async (t) => {
  const smtp = await smtpServer(t, {
    login: (_, password) => password === 'right' || Promise.reject(reply(535, 'Wrong password')),
  })
  const settings = { 'test-connection': true, username: 'app', 'allow-insecure-auth': true }
  await mailApp(t, smtp, { ...settings, password: 'right' })
  t.equal(smtp.logins.length, 1)
  const error = await failureOf(t, mailOptions(smtp, { ...settings, password: 'hunter2' }))
  t.match(error, { code: 'LEAVEN_MAIL_AUTH_FAILED', message: /'app': 535 Wrong password/ })
})

t.test('health follows the server, and leaves no connection open', async (t) => {
  let isUp = true
  const smtp = await smtpServer(t, { connect: () => isUp || Promise.reject(reply(554, 'Closed')) })
  const indicator = await indicatorOf((await mailApp(t, smtp)).app)
  const location = `127.0.0.1:${smtp.port}`
  t.strictSame(await indicator.check(patient), { status: 'UP', details: { location } })
  isUp = false
  t.match(await indicator.check(patient), {
    status: 'DOWN',
    details: { location, error: /554 Closed/ },
  })
  await eventually(() => smtp.open === 0)
})

t.test('a silent server makes health DOWN, by the time limit or when nobody waits', async (t) => {
  const server = await rawServer(t)
  const quick = await indicatorOf((await mailApp(t, server, { 'connection-timeout': '200ms' })).app)
  t.equal((await quick.check(patient)).status, 'DOWN')

  const other = await rawServer(t)
  const slow = await indicatorOf((await mailApp(t, other, { 'connection-timeout': '1h' })).app)
  const caller = new AbortController()
  const checking = slow.check(caller.signal)
  await eventually(() => other.sockets.length === 1)
  caller.abort()
  t.equal((await checking).status, 'DOWN')
  await eventually(() => other.sockets[0].destroyed)
})

t.test('the meters count messages, not attempts', async (t) => {
  const smtp = await smtpServer(t, {
    recipient: (address) => address === note.to || Promise.reject(reply(450, 'Later')),
  })
  const { app, mailer } = await mailApp(t, smtp)
  await mailer.send(note)
  await refusalOf(mailer.send({ ...note, to: 'bob@example.test' }))
  await refusalOf(mailer.send({ ...note, to: 'bob' }))
  const meters = (await app.get(all(Meters))).flat().filter(({ name }) => name.startsWith('mail.'))
  t.same(
    meters.map((meter) => [meter.name, meter.read()]),
    [
      ['mail.sent', 1],
      ['mail.failed', 2],
    ],
  )
})

t.test('enabled=false switches it off, although it has a host', async (t) => {
  for (const key of ['leaven.mail.enabled', 'spring.mail.enabled']) {
    const app = await appFor(t, mailOptions({ port: 1 }, {}, { properties: { [key]: false } }))
    t.match(app.report.negativeMatches.mail.notMatched, [{ message: 'leaven.mail.enabled' }])
    t.notOk(app.fastify.hasDecorator('mailer'))
  }
})
