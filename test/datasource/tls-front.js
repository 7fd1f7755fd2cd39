import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { TLSSocket } from 'node:tls'

const POSTGRES_TLS_REQUEST = 80_877_103
/** MySQL's CLIENT_SSL, in the second byte of the capabilities. */
const MYSQL_TLS = 0x08

/**
 * Stands in front of a database, and offers TLS if it has an `identity` ({ key, cert }), whatever
 * the server does. `sessions` says `tls` or `plain` for each client that went on to sign in, and
 * `clients()` counts them all.
 */
export async function tlsFront(t, { dialect, port }, identity) {
  const sessions = []
  const sockets = []
  let clients = 0
  const watch = (socket) => (sockets.push(socket), socket.on('error', () => {}))
  const secure = (socket) => watch(new TLSSocket(socket, { isServer: true, ...identity }))
  const server = createServer((client) => {
    clients++
    const upstream = watch(connect(port, '127.0.0.1'))
    watch(client).on('close', () => upstream.destroy())
    const negotiate = dialect === 'mysql' ? mysql : postgres
    negotiate(client, upstream, identity && secure, sessions).catch(() => client.destroy())
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => (sockets.forEach((socket) => socket.destroy()), server.close()))
  return { port: server.address().port, sessions, clients: () => clients }
}

async function take(socket, size) {
  for (;;) {
    const bytes = socket.read(size)
    if (bytes) return bytes
    await once(socket, 'readable')
  }
}

async function postgres(client, upstream, secure, sessions) {
  let [peer, head] = [client, await take(client, 8)]
  if (head.readInt32BE(4) === POSTGRES_TLS_REQUEST) {
    client.write(secure ? 'S' : 'N')
    if (secure) peer = secure(client)
    head = await take(peer, 8)
  }
  sessions.push(peer === client ? 'plain' : 'tls')
  upstream.write(head)
  peer.pipe(upstream).pipe(peer)
}

async function packet(socket) {
  const head = await take(socket, 4)
  return Buffer.concat([head, await take(socket, head.readUIntLE(0, 3))])
}

async function mysql(client, upstream, secure, sessions) {
  const greeting = await packet(upstream)
  const capabilities = greeting.indexOf(0, 5) + 15
  greeting[capabilities] = (greeting[capabilities] & ~MYSQL_TLS) | (secure ? MYSQL_TLS : 0)
  client.write(greeting)
  let [peer, signIn] = [client, await packet(client)]
  const isSecure = signIn[5] & MYSQL_TLS
  if (isSecure) {
    peer = secure(client)
    signIn = await packet(peer)
    // The server did not see the request for TLS, so it numbers its packets from one less.
    signIn[3]--
    signIn[5] &= ~MYSQL_TLS
  }
  sessions.push(isSecure ? 'tls' : 'plain')
  upstream.write(signIn)
  const welcome = await packet(upstream)
  if (isSecure) welcome[3]++
  peer.write(welcome)
  peer.pipe(upstream).pipe(peer)
}
