import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { Inbox } from 'leaven/mail'
import { Transactions } from 'leaven/orm'
import t from 'tap'
import { appFor } from '../support/app.js'
import { checkout } from '../support/folders.js'
import { eventually, spawnNode } from '../support/processes.js'
import { reply, smtpServer } from '../support/smtp.js'

const main = join(checkout, 'sample/app/dist/main.js')
const recipe = readFileSync(join(checkout, 'sample/app/resources/sourdough.txt'))

/** The sample as a process, started away from its own folder, with this server if there is one. */
async function sample(t, smtp) {
  const app = spawnNode(t, main, {
    args: smtp ? ['--leaven.mail.host=127.0.0.1', `--leaven.mail.port=${smtp.port}`] : [],
    env: {
      DATABASE_URL: 'sqlite::memory:',
      LEAVEN_MAIL_TIMEOUT: '1m',
      LEAVEN_MAIL_CONNECTION_TIMEOUT: '1m',
    },
  })
  const url = await app.url()
  const post = (path, body) =>
    fetch(url + path, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    })
  return { ...app, url, post }
}

t.test('without a host, the sample says that it uses the inbox, and takes mail', async (t) => {
  const app = await sample(t)
  t.match(app.output.stdout, 'Mail is not sent: the inbox keeps')
  const response = await app.post('/mail', { email: 'ada@example.test', text: 'Hello' })
  t.equal(response.status, 200)
  t.match(await response.json(), { messageId: /^<.+>$/, accepted: ['ada@example.test'] })
})

t.test('with a host and a port', async (t) => {
  const smtp = await smtpServer(t, {
    recipient(address) {
      if (address.startsWith('nobody')) throw reply(550, 'No such user')
    },
  })
  const app = await sample(t, smtp)
  t.beforeEach(() => void (smtp.received.length = 0))

  t.test('POST /mail sends the text, with the recipe attached', async (t) => {
    const response = await app.post('/mail', { email: 'ada@example.test', text: '你好, <Zoë>' })
    const [mail] = smtp.received
    t.same(await response.json(), { messageId: mail.messageId, accepted: mail.rcptTo })
    t.same(mail.rcptTo, ['ada@example.test'])
    t.equal(mail.text.trim(), '你好, <Zoë>')
    t.same(
      mail.attachments.map(({ filename, content }) => [filename, content]),
      [['sourdough.txt', recipe]],
    )
  })

  t.test("a recipient that the server refuses is a 502, without the server's words", async (t) => {
    const response = await app.post('/mail', { email: 'nobody@example.test', text: 'Hello' })
    t.equal(response.status, 502)
    t.notMatch(await response.text(), /No such user|127\.0\.0\.1/)
    t.ok(await app.printed(/550 No such user/))
  })

  t.test('POST /users sends a welcome, in which the name stays text', async (t) => {
    const response = await app.post('/users', { name: '<i>Zoë</i>', email: 'zoe@example.test' })
    t.equal(response.status, 201)
    const mail = await eventually(() => smtp.received[0])
    t.has(mail, { rcptTo: ['zoe@example.test'], subject: 'Welcome' })
    t.match(mail.text, '<i>Zoë</i>')
    t.match(mail.html, '&lt;i&gt;Zoë&lt;/i&gt;')
  })

  t.test('a welcome that fails is logged, and the user is kept', async (t) => {
    const response = await app.post('/users', { name: 'Nemo', email: 'nobody2@example.test' })
    t.equal(response.status, 201)
    t.ok(await app.printed(/nobody2@example.*The welcome mail was not sent/))
    t.equal((await fetch(`${app.url}/users/${(await response.json()).id}`)).status, 200)
  })

  t.test('anything but one address and a text is a 400, and sends nothing', async (t) => {
    for (const body of [
      { email: 'ada@example.test, eve@example.test', text: 'Hello' },
      { email: 'ada@example.test\r\nBcc: eve@example.test', text: 'Hello' },
      { email: `${'a'.repeat(300)}@example.test`, text: 'Hello' },
      { email: 'ada@example.test', text: { path: 'sourdough.txt' } },
      { email: 'ada@example.test' },
    ]) {
      t.equal((await app.post('/mail', body)).status, 400)
    }
    t.same(smtp.received, [])
  })
})

t.test('the request does not wait for the welcome, and shutdown does', async (t) => {
  let release
  const held = new Promise((resolve) => (release = resolve))
  const smtp = await smtpServer(t, { data: () => held })
  const app = await sample(t, smtp)
  t.equal((await app.post('/users', { name: 'Ada', email: 'ada@example.test' })).status, 201)
  app.child.kill('SIGTERM')
  await app.printed(/Waiting for 1 message in flight/)
  release()
  t.equal((await app.exited).code, 0)
  t.equal(smtp.received.length, 1)
})

t.test('only a user who is committed gets a welcome', async (t) => {
  const app = await appFor(t, {
    root: join(checkout, 'sample/app'),
    main: pathToFileURL(main).href,
    properties: { 'leaven.datasource.url': 'sqlite::memory:' },
  })
  const [tx, inbox] = [await app.get(Transactions), await app.get(Inbox)]
  const create = async (email) =>
    (await app.inject({ method: 'POST', url: '/users', body: { name: 'Ada', email } })).statusCode

  t.equal(await create('kept@example.test'), 201)
  t.equal(await create('kept@example.test'), 409)
  const undone = tx.run(async () => {
    t.equal(await create('undone@example.test'), 201)
    throw new Error('changed our mind')
  })
  await t.rejects(undone, /changed our mind/)
  await app.close()
  t.same(
    inbox.messages.map(({ to }) => to),
    [['kept@example.test']],
  )
})
