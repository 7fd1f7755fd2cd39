import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { Mailer } from 'leaven/mail'
import { simpleParser } from 'mailparser'
import { SMTPServer } from 'smtp-server'
import { appFor } from './app.js'
import { folder } from './folders.js'

/** What a hook throws to make the server answer with this code. */
export function reply(responseCode, text) {
  return Object.assign(new Error(text), { responseCode })
}

/** A hook that answers with this code the first `times` times. */
export function failing(times, code) {
  let calls = 0
  return () => ++calls > times || Promise.reject(reply(code, 'Not now'))
}

/**
 * A real SMTP server on loopback. `received` holds what it took, as mailparser reads it, with the
 * envelope. The hooks may throw a `reply`, or wait; the other options are smtp-server's.
 */
export async function smtpServer(t, options = {}) {
  const { port = 0, connect, login, sender, recipient, data, ...rest } = options
  const smtp = { port, connections: 0, open: 0, mostOpen: 0, logins: [], received: [] }
  const answer = (done, work) =>
    void (async () => work())().then((result) => done(null, result), done)
  const server = new SMTPServer({
    authOptional: true,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    disabledCommands: rest.key ? [] : ['STARTTLS'],
    closeTimeout: 1,
    onConnect: (_, done) => answer(done, () => connect?.()),
    onAuth: ({ username, password }, { secure }, done) =>
      answer(done, async () => {
        smtp.logins.push({ username, password, secure })
        await login?.(username, password)
        return { user: username }
      }),
    onMailFrom: ({ address }, _, done) => answer(done, () => sender?.(address)),
    onRcptTo: ({ address }, _, done) => answer(done, () => recipient?.(address)),
    onData: (stream, { envelope, secure, hostNameAppearsAs }, done) =>
      answer(done, async () => {
        const source = await buffer(stream)
        const mail = Object.assign(await simpleParser(source, { skipImageLinks: true }), {
          source: source.toString(),
          mailFrom: envelope.mailFrom.address,
          rcptTo: envelope.rcptTo.map(({ address }) => address),
          clientName: hostNameAppearsAs,
          secure,
        })
        await data?.(mail)
        smtp.received.push(mail)
      }),
    ...rest,
  })
  server.on('error', () => {})
  server.server.on('connection', (socket) => {
    smtp.connections++
    smtp.mostOpen = Math.max(smtp.mostOpen, ++smtp.open)
    socket.on('close', () => smtp.open--)
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  smtp.port = server.server.address().port
  t.teardown(() => new Promise((resolve) => server.close(resolve)))
  return smtp
}

/** A TCP server on loopback that does only what `serve` does with each socket. */
export async function rawServer(t, serve = () => {}) {
  const sockets = []
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => {}).resume())
    serve(socket)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => (sockets.forEach((socket) => socket.destroy()), server.close()))
  return { port: server.address().port, sockets }
}

/** A private CA, and a server certificate from it for `name`, such as `IP:127.0.0.1`. */
export function certificates(t, name = 'IP:127.0.0.1') {
  const cwd = folder(t)
  const create = (who, more) => {
    const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${who} -keyout ${who}.key -out ${who}.pem ${more}`
    execFileSync('openssl', command.trim().split(' '), { cwd, stdio: 'pipe' })
  }
  create('ca', '')
  create(
    'server',
    `-CA ca.pem -CAkey ca.key -addext subjectAltName=${name} -addext basicConstraints=CA:FALSE`,
  )
  const read = (file) => readFileSync(join(cwd, file), 'utf8')
  return { ca: read('ca.pem'), tls: { key: read('server.key'), cert: read('server.pem') } }
}

/** The options of an application with these `leaven.mail.` properties, for a loopback server. */
export function mailOptions({ port }, settings = {}, options = {}) {
  const all = {
    transport: 'smtp',
    host: '127.0.0.1',
    port,
    from: 'shop@example.test',
    'connection-timeout': '1m',
    timeout: '1m',
    'retry.delay': '1ms',
    ...settings,
  }
  const given = Object.entries(all).filter(([, value]) => value !== undefined)
  const properties = Object.fromEntries(given.map(([key, value]) => [`leaven.mail.${key}`, value]))
  return {
    packages: ['nodemailer'],
    ...options,
    properties: { ...properties, ...options.properties },
  }
}

export async function mailApp(t, server, settings, options) {
  const app = await appFor(t, mailOptions(server, settings, options))
  return { app, mailer: await app.get(Mailer) }
}

export const note = { to: 'ada@example.test', subject: 'Hello', text: 'Good morning' }

/** The error of a `send` that must fail. */
export function refusalOf(sending) {
  return sending.then(
    () => Promise.reject(new Error('The message was sent, and should not have been')),
    (error) => error,
  )
}

export function warningsOf(app) {
  return app.logs.filter(({ level }) => level === 40).map(({ msg }) => msg)
}
