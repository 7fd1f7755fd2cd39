import { join } from 'node:path'
import { bean } from 'leaven'
import { Mailer } from 'leaven/mail'
import t from 'tap'
import { project } from '../support/folders.js'
import { eventually, spawnNode } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'
import {
  certificates,
  failing,
  mailApp,
  note,
  refusalOf,
  reply,
  smtpServer,
  warningsOf,
} from '../support/smtp.js'

function gate() {
  const state = { waiting: 0 }
  const opened = new Promise((resolve) => (state.open = resolve))
  return Object.assign(state, { pass: () => (state.waiting++, opened) })
}

t.test('a burst shares a few connections, and every message arrives once', async (t) => {
  const smtp = await smtpServer(t)
  const { mailer } = await mailApp(t, smtp, { 'pool.max-connections': 3 })
  const subjects = Array.from({ length: 30 }, (_, index) => String(index))
  await Promise.all(subjects.map((subject) => mailer.send({ ...note, subject })))
  t.same(
    smtp.received.map(({ subject }) => subject).sort((a, b) => a - b),
    subjects,
  )
  t.equal(smtp.connections, 3)
})

t.test('connections are replaced as the pool is configured', async (t) => {
  for (const [settings, connections] of [
    [{ 'pool.max-messages': 2 }, 2],
    [{ 'pool.enabled': false }, 4],
  ]) {
    const smtp = await smtpServer(t)
    const { mailer } = await mailApp(t, smtp, settings)
    for (let count = 0; count < 4; count++) await mailer.send(note)
    t.equal(smtp.connections, connections)
    await eventually(() => smtp.open === 0)
  }
  const smtp = await smtpServer(t)
  await (await mailApp(t, smtp, { 'pool.idle-timeout': '20ms' })).mailer.send(note)
  await eventually(() => smtp.open === 0)
})

t.test('a pooled connection that has died costs no attempt', async (t) => {
  let senders = 0
  const smtp = await smtpServer(t, {
    sender: () => ++senders !== 2 || Promise.reject(reply(421, 'Idle too long')),
  })
  const proxy = await faultProxy(t, smtp.port)
  const { app, mailer } = await mailApp(t, proxy, { 'retry.max-attempts': 1 })
  await mailer.send(note)
  await mailer.send(note)
  proxy.cut()
  await mailer.send(note)
  t.same([smtp.received.length, smtp.connections, warningsOf(app)], [3, 3, []])
})

t.test('the wait for a free connection has a limit', async (t) => {
  const door = gate()
  const smtp = await smtpServer(t, { data: door.pass })
  const { mailer } = await mailApp(t, smtp, {
    'pool.max-connections': 1,
    'pool.acquire-timeout': '50ms',
  })
  const first = mailer.send(note)
  await eventually(() => door.waiting)
  t.match(await refusalOf(mailer.send(note)), {
    code: 'LEAVEN_MAIL_TIMEOUT',
    message: /became free/,
  })
  door.open()
  await first
  await mailer.send(note)
  t.equal(smtp.received.length, 2)
})

t.test('shutdown waits for mail that is under way, queued or to be retried', async (t) => {
  const door = gate()
  const smtp = await smtpServer(t, { data: door.pass, sender: failing(1, 451) })
  const { app, mailer } = await mailApp(t, smtp, {
    'pool.max-connections': 1,
    'retry.delay': '300ms',
  })
  const sending = Promise.all([mailer.send(note), mailer.send(note), mailer.send(note)])
  const closed = app.close().then(() => smtp.received.length)
  await eventually(() => app.logs.some(({ msg }) => msg === 'Waiting for 3 messages in flight.'))
  t.equal((await refusalOf(mailer.send(note))).code, 'LEAVEN_MAIL_CLOSED')
  door.open()
  t.equal(await closed, 3)
  await sending
  await eventually(() => smtp.open === 0)
})

t.test('a bean can still send while it is destroyed', async (t) => {
  const smtp = await smtpServer(t)
  const farewell = bean({
    name: 'farewell',
    inject: { mailer: Mailer },
    create: ({ mailer }) => mailer,
    destroy: (mailer) => mailer.send(note),
  })
  await (await mailApp(t, smtp, {}, { components: [farewell] })).app.close()
  t.equal(smtp.received.length, 1)
})

t.test(
  'a process lives until its mail is sent, and no idle connection keeps it longer',
  async (t) => {
    const { ca, tls } = certificates(t)
    const smtp = await smtpServer(t, { ...tls, socketTimeout: 3_600_000 })
    const main = `
    import { start } from 'leaven'
    import { Mailer } from 'leaven/mail'
    const app = await start({ main: import.meta.url, env: process.env })
    const mailer = await app.get(Mailer)
    const note = ${JSON.stringify(note)}
    mailer.send(note).then(() => mailer.send(note))`
    const root = project(t, { 'main.js': main }, ['nodemailer'])
    const env = {
      LEAVEN_MAIN_WEB_APPLICATION_TYPE: 'none',
      LEAVEN_MAIL_HOST: '127.0.0.1',
      LEAVEN_MAIL_PORT: smtp.port,
      LEAVEN_MAIL_FROM: 'shop@example.test',
      LEAVEN_MAIL_SSL_CA: ca,
      LEAVEN_MAIL_POOL_IDLE_TIMEOUT: '1h',
    }
    const { code, stderr } = await spawnNode(t, join(root, 'main.js'), { env }).exited
    t.same([code, stderr, smtp.received.length, smtp.connections], [0, '', 2, 1])
    t.ok(smtp.received[0].secure)
  },
)
