import type { RequestListener, Server } from 'node:http'
import type { ServerHttp2Session } from 'node:http2'
import type { Socket } from 'node:net'
import type { TLSSocket } from 'node:tls'
import { PROBLEM_TYPE, problemOf } from '../problems.ts'
import { isPipelined, responseOn } from './sockets.ts'

const SWEEP_MS = 20
/** How long an HTTP/2 client that has all its answers gets to hang up. */
const LINGER_MS = 1000

/** The open connections of a server. It does work per connection, and none per request. */
export class Connections {
  readonly #server: Server
  readonly #transports = new Set<Socket>()
  readonly #http1 = new Set<Socket>()
  readonly #http2 = new Set<Socket>()
  readonly #sessions = new Set<ServerHttp2Session>()
  readonly #ended = new WeakMap<Socket, number>()
  #sweeper: NodeJS.Timeout | undefined

  constructor(server: Server) {
    this.#server = server
    server.on('connection', (socket: Socket) => keep(this.#transports, socket))
    server.on('session', (session: ServerHttp2Session) => keep(this.#sessions, session))
    if ('setSecureContext' in server) {
      server.on('secureConnection', (socket: TLSSocket) =>
        keep(socket.alpnProtocol === 'h2' ? this.#http2 : this.#http1, socket),
      )
    } else {
      const sockets = 'updateSettings' in server ? this.#http2 : this.#http1
      server.on('connection', (socket: Socket) => keep(sockets, socket))
    }
  }

  /** From now on, closes each connection as it falls idle. */
  drain(): void {
    const server = this.#server
    // `close` calls this, and Node's own cuts off a response that is ended but not yet sent.
    server.closeIdleConnections = () => {}
    const listeners = server.listeners('request') as RequestListener[]
    server.removeAllListeners('request').on('request', (request, response) => {
      if (request.httpVersionMajor === 1) response.setHeader('connection', 'close')
      // Queued behind a response that closes the connection, its own could never be sent.
      if (response.socket === null) {
        const problem = problemOf(503, 'The server is shutting down')
        response.writeHead(503, { 'content-type': PROBLEM_TYPE }).end(JSON.stringify(problem))
      } else for (const listener of listeners) listener.call(server, request, response)
    })
    for (const socket of this.#http1) {
      const response = responseOn(socket)
      if (response && !response.headersSent && !isPipelined(socket, response)) {
        response.setHeader('connection', 'close')
      }
    }
    this.#sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref()
  }

  destroy(): void {
    clearInterval(this.#sweeper)
    for (const socket of this.#transports) socket.destroy()
  }

  #sweep(): void {
    for (const session of this.#sessions) session.close()
    for (const socket of this.#http1) if (!responseOn(socket)) socket.destroySoon()
    for (const socket of this.#http2) {
      if (!socket.writableEnded) continue
      if (!this.#ended.has(socket)) this.#ended.set(socket, performance.now())
      if (performance.now() - this.#ended.get(socket)! > LINGER_MS) socket.destroy()
    }
    // Any that are left have not finished their TLS handshake.
    if (this.#http1.size + this.#http2.size > 0) return
    for (const socket of this.#transports) socket.destroy()
  }
}

function keep<T extends NodeJS.EventEmitter>(open: Set<T>, member: T): void {
  open.add(member)
  member.once('close', () => open.delete(member))
}
