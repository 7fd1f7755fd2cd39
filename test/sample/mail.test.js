import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { checkout } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { reply, smtpServer } from '../support/smtp.js'

const recipe = readFileSync(join(checkout, 'sample/app/resources/sourdough.txt'))

/** The sample as a process, started away from its own folder, with this server if there is one. */
async function sample(t, smtp) {
  const app = spawnNode(t, join(checkout, 'sample/app/dist/main.js'), {
    args: smtp ? ['--leaven.mail.host=127.0.0.1', `--leaven.mail.port=${smtp.port}`] : [],
    env: { DATABASE_URL: 'sqlite::memory:' },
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
