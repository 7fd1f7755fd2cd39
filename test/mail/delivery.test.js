import { Readable } from 'node:stream'
import { MailError } from 'leaven/mail'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'
import { failing, mailApp, note, rawServer, refusalOf, reply, smtpServer } from '../support/smtp.js'

const [ada, bob, eve] = ['ada', 'bob', 'eve'].map((name) => `${name}@example.test`)
const never = () => new Promise(() => {})
const outcomeOf = ({ code, accepted, rejected, unconfirmed }) => [
  code,
  accepted,
  rejected,
  unconfirmed,
]

for (const hidePIPELINING of [false, true]) {
  t.test(
    `a refused recipient rejects, and says who has the message (pipelining: ${!hidePIPELINING})`,
    async (t) => {
      const recipient = (address) => address === ada || Promise.reject(reply(550, 'No such user'))
      const smtp = await smtpServer(t, { recipient, hidePIPELINING })
      const { mailer } = await mailApp(t, smtp)

      const some = await refusalOf(mailer.send({ ...note, to: [ada, bob] }))
      t.ok(some instanceof MailError)
      t.same(outcomeOf(some), ['LEAVEN_MAIL_REJECTED', [ada], [bob], []])
      t.same(some.reasons, { [bob]: '550 No such user' })
      t.match(some.message, `Accepted: ${ada}. Not accepted: ${bob} (550 No such user).`)
      t.equal(some.messageId, smtp.received[0].messageId)

      const all = await refusalOf(mailer.send({ ...note, to: [bob, eve] }))
      t.same(outcomeOf(all), ['LEAVEN_MAIL_REJECTED', [], [bob, eve], []])
      await mailer.send(note)
      t.same(
        smtp.received.map(({ rcptTo }) => rcptTo),
        [[ada], [ada]],
      )
    },
  )
}

t.test('only the deferred recipients are tried again', async (t) => {
  const hooks = { [ada]: failing(0), [bob]: failing(2, 450), [eve]: failing(1, 550) }
  const smtp = await smtpServer(t, { recipient: (address) => hooks[address]() })
  const { mailer } = await mailApp(t, smtp)
  const error = await refusalOf(mailer.send({ ...note, to: [ada, bob, eve] }))
  t.same(outcomeOf(error), ['LEAVEN_MAIL_REJECTED', [ada, bob], [eve], []])
  t.same(
    smtp.received.map(({ rcptTo }) => rcptTo),
    [[ada], [bob]],
  )
  t.equal(smtp.received[0].source, smtp.received[1].source)
})

for (const [hook, code] of [
  ['connect', 421],
  ['login', 454],
  ['sender', 451],
  ['recipient', 421],
  ['data', 451],
]) {
  t.test(
    `a ${code} at ${hook} is tried again, with the whole of a streamed attachment`,
    async (t) => {
      const smtp = await smtpServer(t, { [hook]: failing(2, code) })
      const { mailer } = await mailApp(t, smtp, {
        username: 'app',
        password: 'hunter2',
        'allow-insecure-auth': true,
      })
      await mailer.send({ ...note, attachments: [{ content: Readable.from(['a', 'b']) }] })
      t.same(
        smtp.received.map(({ attachments }) => attachments[0].content.toString()),
        ['ab'],
      )
    },
  )
}

for (const [hook, message] of [
  ['connect', /ended the conversation: 554/],
  ['sender', /refused the sender: 554/],
  ['data', /refused the message: 554/],
]) {
  t.test(`a 554 at ${hook} is final`, async (t) => {
    const smtp = await smtpServer(t, { [hook]: failing(1, 554) })
    const error = await refusalOf((await mailApp(t, smtp)).mailer.send(note))
    t.match(error.message, message)
    t.same([error.rejected, smtp.connections, smtp.received], [[ada], 1, []])
  })
}

t.test('a message over the size that the server announces is not sent', async (t) => {
  const smtp = await smtpServer(t, { size: 100 })
  const error = await refusalOf((await mailApp(t, smtp)).mailer.send(note))
  t.match(error, { code: 'LEAVEN_MAIL_REJECTED', message: /larger than allowed 100/ })
})

t.test('the pauses grow up to their limit, and the attempts end', async (t) => {
  const server = await rawServer(t, (socket) => socket.resetAndDestroy())
  const retry = { 'retry.max-attempts': 5, 'retry.delay': '8ms', 'retry.max-delay': '32ms' }
  const { app, mailer } = await mailApp(t, server, retry)
  t.same(outcomeOf(await refusalOf(mailer.send(note))), ['LEAVEN_MAIL_UNAVAILABLE', [], [ada], []])
  t.equal(server.sockets.length, 5)
  const pauses = app.logs.flatMap(({ delayMs }) => delayMs ?? [])
  t.same(
    pauses.map((ms) => 2 ** Math.ceil(Math.log2(ms))),
    [8, 16, 32, 32],
  )
})

t.test('a connection that breaks before the message is handed over is tried again', async (t) => {
  let cuts = 0
  const smtp = await smtpServer(t, { recipient: () => cuts++ > 0 || (proxy.cut(), never()) })
  const proxy = await faultProxy(t, smtp.port)
  await (await mailApp(t, proxy)).mailer.send(note)
  t.same([smtp.connections, smtp.received.length], [2, 1])
})

t.test('one that breaks after that is not, even if it came from the pool', async (t) => {
  let messages = 0
  const smtp = await smtpServer(t, { data: () => ++messages === 2 && proxy.cut() })
  const proxy = await faultProxy(t, smtp.port)
  const { mailer } = await mailApp(t, proxy)
  await mailer.send(note)
  const error = await refusalOf(mailer.send(note))
  t.same(outcomeOf(error), ['LEAVEN_MAIL_UNCONFIRMED', [], [], [ada]])
  t.same([smtp.connections, messages], [1, 2])
})

t.test('nor is a message that the server takes and never confirms', async (t) => {
  const smtp = await smtpServer(t, { data: never })
  const error = await refusalOf((await mailApp(t, smtp, { timeout: '2s' })).mailer.send(note))
  t.same([error.code, smtp.connections], ['LEAVEN_MAIL_UNCONFIRMED', 1])
})

t.test('a silent server does not hang send, and its connections are closed', async (t) => {
  for (const secure of [false, true]) {
    const server = await rawServer(t)
    const { mailer } = await mailApp(t, server, {
      'connection-timeout': '100ms',
      'ssl.enabled': secure,
    })
    t.same(outcomeOf(await refusalOf(mailer.send(note))), ['LEAVEN_MAIL_TIMEOUT', [], [ada], []])
    await eventually(() => server.sockets.every(({ destroyed }) => destroyed))
  }
})

t.test('nor does one that answers without end', async (t) => {
  const server = await rawServer(t, (socket) => {
    socket.write('220 ready\r\n')
    socket.once('data', () => {
      socket.write('250 hello\r\n')
      socket.once('data', () => {
        const timer = setInterval(() => socket.write('250-wait\r\n'), 10)
        socket.on('close', () => clearInterval(timer))
      })
    })
  })
  const { mailer } = await mailApp(t, server, { 'send-timeout': '200ms', 'retry.max-attempts': 1 })
  t.match(await refusalOf(mailer.send(note)), {
    code: 'LEAVEN_MAIL_TIMEOUT',
    action: /send-timeout/,
  })
})

for (const [code, text] of [
  [452, '4.5.3 Too many recipients'],
  [552, 'Too many recipients'],
]) {
  t.test(`recipients for whom an envelope has no room (${code}) follow in others`, async (t) => {
    let count = 0
    const smtp = await smtpServer(t, {
      sender: () => (count = 0),
      recipient: () => ++count <= 5 || Promise.reject(reply(code, text)),
    })
    const { mailer } = await mailApp(t, smtp, { 'retry.max-attempts': 1 })
    const bcc = Array.from({ length: 22 }, (_, n) => `reader${n}@example.test`)
    const { accepted } = await mailer.send({ ...note, bcc })
    t.same(
      smtp.received.flatMap(({ rcptTo }) => rcptTo),
      [ada, ...bcc],
    )
    t.equal(accepted.length, 23)
  })
}

t.test('a 452 that never ends is reported', async (t) => {
  const recipient = (address) => address === ada || Promise.reject(reply(452, 'No room'))
  const smtp = await smtpServer(t, { recipient })
  const { mailer } = await mailApp(t, smtp)
  const error = await refusalOf(mailer.send({ ...note, to: [ada, bob] }))
  t.same(outcomeOf(error), ['LEAVEN_MAIL_REJECTED', [ada], [bob], []])
  t.equal(smtp.received.length, 1)
})
