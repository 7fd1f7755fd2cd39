import { inspect } from 'node:util'
import t from 'tap'
import { failureOf } from '../support/app.js'
import {
  certificates,
  mailApp,
  mailOptions,
  note,
  rawServer,
  refusalOf,
  reply,
  smtpServer,
  warningsOf,
} from '../support/smtp.js'

const { ca, tls } = certificates(t)
const account = { username: 'app', password: 'hunter2' }
const trusting = { ...account, 'ssl.ca': ca }
const java = (keys) =>
  Object.fromEntries(
    Object.entries(keys).map(([key, value]) => [`properties.mail.smtp.${key}`, value]),
  )
const sslFactory = { 'socketFactory.class': 'javax.net.ssl.SSLSocketFactory' }

const send = async (t, server, settings, options) =>
  (await mailApp(t, server, settings, options)).mailer.send(note)
/** Starts without connecting, and reads where mail would go. */
async function routeOf(t, settings, options) {
  const { app } = await mailApp(t, {}, settings, options)
  return app.logs
    .map(({ msg }) => /^Mail is sent through 127.0.0.1:(.*)\.$/.exec(msg)?.[1])
    .find(Boolean)
}

t.test('STARTTLS comes before the login, with a private CA from a file', async (t) => {
  const smtp = await smtpServer(t, tls)
  await send(t, smtp, { ...account, 'ssl.ca': 'ca.pem' }, { files: { 'ca.pem': ca } })
  t.same(smtp.logins, [{ ...account, secure: true }])
  t.ok(smtp.received[0].secure)
})

t.test('ssl.enabled means TLS from the first byte', async (t) => {
  const smtp = await smtpServer(t, { ...tls, secure: true })
  await send(t, smtp, { ...trusting, 'ssl.enabled': true })
  t.same(smtp.logins, [{ ...account, secure: true }])
})

t.test('STARTTLS is used when offered, unless it is switched off', async (t) => {
  const smtp = await smtpServer(t, tls)
  await send(t, smtp, { 'ssl.ca': ca })
  await send(t, smtp, { 'starttls.enabled': false })
  t.same(
    smtp.received.map(({ secure }) => secure),
    [true, false],
  )
})

t.test('the mode follows the port, and the port the mode', async (t) => {
  const cases = [
    [{ port: 465 }, '465 (TLS)'],
    [{ port: 587 }, '587 (STARTTLS)'],
    [{ port: 587, 'starttls.required': false }, '587 (STARTTLS if offered)'],
    [{ port: 587, 'starttls.enabled': false }, '587 (no encryption)'],
    [{}, '25 (STARTTLS if offered)'],
    [account, '587 (STARTTLS)'],
    [{ 'ssl.enabled': true }, '465 (TLS)'],
    [{ protocol: 'smtps' }, '465 (TLS)'],
    [{ protocol: 'smtp', port: 465 }, '465 (TLS)'],
    [java({ 'ssl.enable': true }), '465 (TLS)'],
    [java({ ...sslFactory, 'socketFactory.port': 994 }), '994 (TLS)'],
    [{ port: 587, ...java({ ...sslFactory, 'socketFactory.port': 465 }) }, '587 (STARTTLS)'],
    [java({ 'starttls.enable': true, 'starttls.required': true, port: 2525 }), '2525 (STARTTLS)'],
    [java({ 'starttls.enable': false }), '25 (no encryption)'],
    [
      { 'starttls.enabled': true, ...java({ 'starttls.enable': false }) },
      '25 (STARTTLS if offered)',
    ],
  ]
  for (const [settings, route] of cases)
    t.equal(await routeOf(t, settings), route, inspect(settings))
})

t.test('a mode that is wrong for a well-known port is pointed out at start-up', async (t) => {
  const warnings = async (settings) => warningsOf((await mailApp(t, {}, settings)).app)
  t.match(await warnings({ port: 587, 'ssl.enabled': true }), [
    /port 587 normally begins in plain text/,
  ])
  t.match(await warnings({ port: 465, 'ssl.enabled': false }), [/port 465 normally expects TLS/])
  t.same(await warnings({ port: 465 }), [])
})

t.test('a mismatch with the real server is explained in words', async (t) => {
  const plain = await smtpServer(t, tls)
  t.match(await refusalOf(send(t, plain, { 'ssl.enabled': true })), {
    code: 'LEAVEN_MAIL_TLS_MISMATCH',
    message: /answered in plain text/,
    action: /ssl.enabled=false/,
  })
  t.equal(plain.connections, 1)

  const secure = await smtpServer(t, { ...tls, secure: true })
  t.match(
    await refusalOf(send(t, secure, { 'connection-timeout': '1s', 'retry.max-attempts': 1 })),
    {
      message: /expects TLS from the first byte/,
      action: /ssl.enabled=true/,
    },
  )
})

for (const secure of [true, false]) {
  t.test(`certificates are verified with ${secure ? 'TLS' : 'STARTTLS'}`, async (t) => {
    const mode = { ...account, 'ssl.enabled': secure }
    const smtp = await smtpServer(t, { ...tls, secure })
    t.match(await refusalOf(send(t, smtp, { ...mode, ...java({ 'ssl.trust': '*' }) })), {
      code: 'LEAVEN_MAIL_TLS_FAILED',
      action: /leaven.mail.ssl.ca/,
    })
    t.same([smtp.connections, smtp.logins], [1, []])

    const other = certificates(t, 'DNS:mail.example.test')
    const misnamed = await smtpServer(t, { ...other.tls, secure })
    t.match(await refusalOf(send(t, misnamed, { ...mode, 'ssl.ca': other.ca })), {
      code: 'LEAVEN_MAIL_TLS_FAILED',
      action: /a name that the certificate has/,
    })
    const anyName = { ...mode, 'ssl.verify-hostname': false }
    t.match(await refusalOf(send(t, misnamed, { ...anyName, 'ssl.ca': ca })), {
      code: 'LEAVEN_MAIL_TLS_FAILED',
    })
    t.same(misnamed.logins, [])
    await send(t, misnamed, { ...anyName, 'ssl.ca': other.ca })
    t.equal(misnamed.received.length, 1)
  })
}

t.test('credentials travel in clear only with allow-insecure-auth', async (t) => {
  const smtp = await smtpServer(t)
  for (const settings of [
    {},
    { 'starttls.required': false },
    java({ 'starttls.required': false }),
  ]) {
    t.match(await refusalOf(send(t, smtp, { ...account, ...settings })), {
      code: 'LEAVEN_MAIL_TLS_REQUIRED',
      message: /the password would travel in clear/,
      action: /allow-insecure-auth=true/,
    })
  }
  t.match(await failureOf(t, mailOptions(smtp, { ...account, 'starttls.enabled': false })), {
    code: 'LEAVEN_MAIL_CONFIG_INVALID',
    action: /allow-insecure-auth=true/,
  })
  t.same(smtp.logins, [])
  await send(t, smtp, { ...account, 'allow-insecure-auth': true })
  t.same(smtp.logins, [{ ...account, secure: false }])
})

t.test('starttls.required refuses a server without it', async (t) => {
  const smtp = await smtpServer(t)
  t.equal(
    (await refusalOf(send(t, smtp, { 'starttls.required': true }))).code,
    'LEAVEN_MAIL_TLS_REQUIRED',
  )
  t.same(smtp.received, [])
})

t.test('a refused login is not tried again, and never shows the password', async (t) => {
  const smtp = await smtpServer(t, {
    ...tls,
    login: (_, password) => Promise.reject(reply(535, `Not ${password}`)),
  })
  const { app, mailer } = await mailApp(t, smtp, trusting)
  const error = await refusalOf(mailer.send(note))
  t.match(error, { code: 'LEAVEN_MAIL_AUTH_FAILED', message: '535 Not ******' })
  t.notMatch(inspect([error, app.logs, mailer], { depth: 9 }), 'hunter2')
  t.equal(smtp.logins.length, 1)
})

t.test('a login that is demanded, or cannot be made, is explained', async (t) => {
  const demanding = await smtpServer(t, { authOptional: false })
  t.match(await refusalOf(send(t, demanding)), {
    code: 'LEAVEN_MAIL_AUTH_FAILED',
    action: /Set leaven.mail.username/,
  })
  const without = await smtpServer(t, { ...tls, disabledCommands: ['AUTH'] })
  t.match(await refusalOf(send(t, without, trusting)), { code: 'LEAVEN_MAIL_AUTH_FAILED' })
  await send(t, without, { ...trusting, ...java({ auth: false }) })
  t.equal(without.received.length, 1)
})

t.test("a Spring Boot file's JavaMail keys work against a real server", async (t) => {
  const smtp = await smtpServer(t, { ...tls, secure: true })
  const yaml = `
spring.mail:
  username: app
  password: hunter2
  properties:
    mail:
      debug: true
      smtp:
        auth: true
        writetimeout: -1
        socketFactory: { class: javax.net.ssl.SSLSocketFactory, port: ${smtp.port}, fallback: false }
`
  const { app, mailer } = await mailApp(
    t,
    {},
    { 'ssl.ca': ca },
    { files: { 'application.yml': yaml } },
  )
  await mailer.send(note)
  t.same(smtp.logins, [{ ...account, secure: true }])
  t.match(warningsOf(app), [
    /writetimeout asks for no time limit/,
    /no meaning here: mail.debug\.$/,
  ])
})

t.test('JavaMail keys are read in brackets and from the environment, and checked', async (t) => {
  const env = { SPRING_MAIL_PROPERTIES_MAIL_SMTP_SSL_ENABLE: 'true' }
  t.equal(await routeOf(t, {}, { env }), '465 (TLS)')

  const silent = await rawServer(t)
  const files = {
    'application.yml': 'spring.mail.properties:\n  "[mail.smtp.connectiontimeout]": 150\n',
  }
  const error = await refusalOf(send(t, silent, { 'connection-timeout': undefined }, { files }))
  t.match(error.message, 'within 150 ms')

  const stuck = await smtpServer(t, { sender: () => new Promise(() => {}) })
  const late = await refusalOf(send(t, stuck, { timeout: undefined, ...java({ timeout: 160 }) }))
  t.match(late.message, 'silent for 160 ms')

  for (const [keys, message] of [
    [{ 'starttls.enable': 'ture' }, /starttls.enable is "ture"; expected true or false/],
    [{ timeout: 'soon' }, /expected a number of milliseconds/],
    [{ auth: true }, /mail.smtp.auth is set, but leaven.mail.username is empty/],
  ]) {
    t.match(await failureOf(t, mailOptions(silent, java(keys))), { message })
  }
})
